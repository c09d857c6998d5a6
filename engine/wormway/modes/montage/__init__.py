"""The parts of the montage mode: the links that it may take, and its way back from the ending."""
