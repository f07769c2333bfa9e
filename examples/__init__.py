"""Runnable applications of the engine."""
