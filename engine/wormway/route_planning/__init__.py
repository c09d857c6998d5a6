"""Finding seams, and routes through them, for `fit` and `finish`."""
