"""Least squares and equations, which both descend on ½‖r‖²."""
