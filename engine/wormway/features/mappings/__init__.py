"""Controllers and the input, tied to parameters and commands."""
