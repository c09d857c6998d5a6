"""Notes, bends and the pedal."""
