"""Ways to steer a session and to hear from it: OSC, and the trace."""
