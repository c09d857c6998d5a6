"""The slow work, and the threads and processes that do it."""
