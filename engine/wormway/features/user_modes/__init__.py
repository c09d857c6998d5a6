"""Modes from the user's own files. Only the command line or the Python API can name one."""
