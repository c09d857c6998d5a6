"""Finding sounds in a library."""
