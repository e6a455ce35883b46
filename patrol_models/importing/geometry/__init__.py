"""Coordinate systems, and distances and positions along lines."""
