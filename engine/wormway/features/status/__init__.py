"""Telling clients how things stand."""
