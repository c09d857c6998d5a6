"""MIDI ports: a thread that reads and writes them, and watches them come and go."""
