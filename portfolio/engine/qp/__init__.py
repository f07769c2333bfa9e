"""Convex quadratic programs: the compiled solver, its certificate, and the methods it is compared with."""
