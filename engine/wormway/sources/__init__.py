"""Audio made ready for the callback: resampled, patched and routed."""
