"""What `wormway render` does: one file, or a batch of them."""
