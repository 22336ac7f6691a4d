"""Private. The abs-mpc command: thin adapters."""
