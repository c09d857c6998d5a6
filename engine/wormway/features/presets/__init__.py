"""Keeping the whole state: under a name, or all the time."""
