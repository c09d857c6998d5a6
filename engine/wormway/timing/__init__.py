"""Musical time: the engine's clock, a source's beats, and what the host may read of them."""
