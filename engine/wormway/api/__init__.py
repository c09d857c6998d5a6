"""The Python API. The engine is imported only when sound is asked for, to start quickly."""
