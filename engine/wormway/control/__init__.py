"""The control thread, and the state that it alone owns. It knows no feature by name."""
