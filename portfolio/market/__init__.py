"""Readers, Yahoo, its cache and the checks on market data."""
