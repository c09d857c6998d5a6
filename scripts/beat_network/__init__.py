"""Training the beat network. See docs/methods/rhythm.md."""
