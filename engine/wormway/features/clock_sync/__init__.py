"""Keeping time with other clocks."""
