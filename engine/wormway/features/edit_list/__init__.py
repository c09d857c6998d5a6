"""Edit lists: the cuts of a fit or a render, for an editor to adjust."""
