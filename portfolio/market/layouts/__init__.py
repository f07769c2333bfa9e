"""The shapes in which people keep dated prices and returns."""
