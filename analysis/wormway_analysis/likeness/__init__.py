"""Which sounds are alike: a signature for each, the nearest to one, and a map of all."""
