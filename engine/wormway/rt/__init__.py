"""The audio thread: no Python, allocation, lock, system call or unbounded loop."""
