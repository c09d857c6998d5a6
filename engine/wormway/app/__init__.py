"""Starts a run, live or offline: reads its configuration, and joins the host to its features."""
