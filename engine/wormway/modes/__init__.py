"""The modes: each chooses where a player's voices go. See `contract.py`."""
