"""Where things happen in a source: onsets, attacks, the beat and the bar."""
