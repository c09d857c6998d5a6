"""Turns recordings into snapshots. Private to Wormway: programs import `wormway`."""
