"""Walks between alarms."""
