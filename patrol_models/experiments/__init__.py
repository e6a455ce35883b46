"""Studies: many runs over a grid of games and options, saved in a folder that can be resumed."""
