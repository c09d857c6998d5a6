"""The loop mode."""
