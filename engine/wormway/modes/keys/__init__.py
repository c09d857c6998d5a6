"""The keys mode: a sampler with no loop points."""
