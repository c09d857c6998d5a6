"""The source as musical units: where they lie, and what each is like."""
