"""The parts of the mosaic mode."""
