"""Pictures of a snapshot. All but `choices` and `quantities` import matplotlib."""
