"""The similarity graph of a source's frames: spectra, distances, neighbours and clusters."""
