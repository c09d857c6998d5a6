"""What MIDI messages do, whether they come from a port or a file."""
