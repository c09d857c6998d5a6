"""What the unit modes share: which units they may use, and how those are played."""
