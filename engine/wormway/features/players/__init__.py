"""Loading, seeking and triggering."""
