"""Methods that work from function values."""
