"""The contract of a mode, and the helpers that modes share."""
