"""Making what a player plays, away from the audio thread."""
