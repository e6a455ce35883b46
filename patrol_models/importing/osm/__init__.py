"""OpenStreetMap, as a walker or a driver uses it."""
