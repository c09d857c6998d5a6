"""Sending a player to its source's real ending."""
