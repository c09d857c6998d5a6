"""Pairs of places that make a loop."""
