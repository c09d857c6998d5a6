"""Recording the output, the players and the input."""
