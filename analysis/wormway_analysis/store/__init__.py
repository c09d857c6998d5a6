"""Snapshots in files: their bytes, and the migrations from older formats."""
