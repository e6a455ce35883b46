"""Re-check a result's bound from its certificate. Nothing here is shared with the code that found it."""
