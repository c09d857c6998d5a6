"""Making a recording an exact length."""
