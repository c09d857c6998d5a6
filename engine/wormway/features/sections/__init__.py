"""Steering a player by its source's sections."""
