"""What each channel is, and how one set of channels is mixed into another."""
