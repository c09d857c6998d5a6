"""One folder for each feature. Its `commands.py` holds a `Feature`, which is found by itself."""
