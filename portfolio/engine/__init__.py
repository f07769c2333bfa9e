"""Numerical optimisation: arrays in, arrays out."""
