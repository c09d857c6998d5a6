"""Scores: reading, playing and logging them."""
