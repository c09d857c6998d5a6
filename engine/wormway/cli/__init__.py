"""The command line. Commands import the engine when they run, so `--help` and `info` are quick."""
