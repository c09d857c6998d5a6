"""OSC over UDP: the port, its packets and the server."""
