"""The parts of the walk mode: its controls, what it knows of a source, and how it chooses."""
