"""All that can be set or asked for, and how an address finds it."""
