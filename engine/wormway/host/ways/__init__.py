"""Planning ways to a source's ending, for `fit` and `finish`."""
