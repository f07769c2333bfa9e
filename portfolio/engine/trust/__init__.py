"""One trust-region loop and its step rules."""
