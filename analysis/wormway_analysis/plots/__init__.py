"""Pictures of a snapshot. All modules but `choices` import matplotlib."""
