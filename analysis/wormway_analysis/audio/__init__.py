"""Reading, writing and resampling audio. Arrays are float32, (channels, samples)."""
