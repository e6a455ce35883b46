"""Output for people: terminal text, the HTML page, figures, GIS layers and route sheets."""
