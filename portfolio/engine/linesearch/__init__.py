"""One line-search loop, its direction rules and its step rules."""
