"""The mode that listens to a musician, and answers."""
