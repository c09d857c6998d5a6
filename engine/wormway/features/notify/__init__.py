"""Telling subscribers what the players do."""
