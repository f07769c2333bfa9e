"""Constraints: one outer loop for penalties and barriers, and three methods that need none."""
