"""Quadratic programs in which few variables may be non-zero, and none of those may be small.

A tabu search over swaps finds good selections; branch and bound gives a valid lower bound, and a proof where the
budget reaches. The budget counts work and not time, so the same input always gives the same answer.
"""

from portfolio.engine.qp.cardinality.solve import CardinalityResult, default_budget, solve_cardinality

__all__ = ["CardinalityResult", "default_budget", "solve_cardinality"]
