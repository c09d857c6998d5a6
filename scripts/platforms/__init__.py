"""Trying an installed wheel on other Pythons, systems and processors, from a Linux PC."""
