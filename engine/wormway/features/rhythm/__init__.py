"""Correcting the beats and bars of a source while it plays."""
