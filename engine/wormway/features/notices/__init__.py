"""Telling the user of what has no effect."""
