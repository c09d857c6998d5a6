"""Making sources from the input, while it sounds."""
