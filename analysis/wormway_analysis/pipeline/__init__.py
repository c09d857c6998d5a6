"""Runs the stages of the analysis, to make a snapshot."""
