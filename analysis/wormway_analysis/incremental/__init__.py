"""A snapshot that grows as live sound is captured."""
