"""The effects: each changes the sound of a bus. See `contract.py`."""
