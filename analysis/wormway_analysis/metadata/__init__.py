"""What a file says besides its samples, and what of that stays true of audio made from it."""
