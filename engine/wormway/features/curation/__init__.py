"""Stretches to avoid, and jumps to ban."""
