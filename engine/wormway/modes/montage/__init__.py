"""The parts of the montage mode: its links, its phrases, its ambiences and its way back."""
