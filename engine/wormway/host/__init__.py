"""The Python side of the engine: builds what the callback plays, and keeps it running."""
