"""A render whose end joins its start."""
