"""A list of the jumps that were played."""
