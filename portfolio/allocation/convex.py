"""From an objective to the function that solves it."""

from collections.abc import Callable
from typing import Any

from portfolio.allocation import mean_variance
from portfolio.allocation import objectives as kinds
from portfolio.allocation.cvar import least_tail_risk
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.recipes import follow_recipe
from portfolio.allocation.sharpe import max_sharpe
from portfolio.allocation.solver import Solver
from portfolio.allocation.tradeoff import DEFAULT_SOLVER, Answer, Tradeoff
from portfolio.engine.qp.problem import QuadraticResult

METHODS: dict[type, Callable[[Tradeoff, Any], Answer]] = {
    kinds.RiskAversion: mean_variance.risk_aversion,
    kinds.MinVariance: mean_variance.min_variance,
    kinds.TargetReturn: mean_variance.target_return,
    kinds.TargetVolatility: mean_variance.target_volatility,
    kinds.MinTrackingError: mean_variance.min_tracking_error,
    kinds.MaxSharpe: max_sharpe,
    kinds.MinCVaR: least_tail_risk,
    kinds.MeanCVaR: least_tail_risk,
    kinds.RiskParity: follow_recipe,
    kinds.HierarchicalRiskParity: follow_recipe,
    kinds.EqualWeight: follow_recipe,
    kinds.InverseVolatility: follow_recipe,
}


def solve_convex(
    mandate: Mandate,
    objective: kinds.BaseObjective,
    solver: Solver = DEFAULT_SOLVER,
    start: QuadraticResult | None = None,
) -> Answer:
    """The answer under every rule but `max_assets` and `min_holding`. Raises `Unsolved` if there is none."""
    return METHODS[type(objective)](Tradeoff(mandate, solver, start), objective)
