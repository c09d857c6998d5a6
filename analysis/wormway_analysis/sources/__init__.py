"""From the files or arrays that a user names to a snapshot, through the cache."""
