"""Parameters and limits: what users may say, in plain Python."""
