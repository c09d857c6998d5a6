"""The data behind the pictures, in plain NumPy, and of a bounded size however long the source."""
