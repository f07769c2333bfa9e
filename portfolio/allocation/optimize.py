"""The best portfolio for an objective, within a mandate."""

from collections.abc import Iterable
from typing import Any

from portfolio.allocation.constraints import Constraints
from portfolio.allocation.convex import METHODS, solve_convex
from portfolio.allocation.mandate import build_mandate
from portfolio.allocation.objectives import BaseObjective, Objective, RiskAversion
from portfolio.allocation.selection import solve_selection
from portfolio.allocation.solution import Solution
from portfolio.allocation.solver import Solver
from portfolio.allocation.tradeoff import DEFAULT_SOLVER, Unsolved
from portfolio.errors import InputError
from portfolio.estimation.moments import Moments

DEFAULT_OBJECTIVE = RiskAversion()
NO_CONSTRAINTS = Constraints()


def optimize(
    moments: Moments,
    objective: Objective = DEFAULT_OBJECTIVE,
    constraints: Constraints = NO_CONSTRAINTS,
    *,
    holdings: Any = None,
    cost_bps: Any = 0,
    untradable: Iterable[object] = (),
    assets: Any = None,
    risk_free: float = 0.0,
    solver: Solver | None = None,
    start: Solution | None = None,
) -> Solution:
    """Find the best portfolio, with its certificate.

    `holdings` are today's weights by asset, and `cost_bps` (one number or a table) is charged on every change to them.
    Assets that are `untradable` keep today's weight, even outside their bounds. `assets` is a table of labels and
    numbers for limits to use. `start` is an earlier solution, which only saves time.

    Raises `InputError` for a bad request, `InfeasibleError` for rules that conflict or a target out of reach, and
    `ConvergenceError` if the default method cannot certify an answer.
    """
    if type(objective) not in METHODS:
        raise _not_an_objective(objective)
    mandate = build_mandate(moments, objective, constraints, holdings, cost_bps, untradable, assets, risk_free)
    if mandate.costs is not None:
        objective.check_costs("cost_bps")
    solver = solver or DEFAULT_SOLVER
    try:
        if mandate.is_convex:
            near = start.result if start is not None and start.moments.assets.equals(moments.assets) else None
            answer = solve_convex(mandate, objective, solver, near)
        else:
            mandate, answer = solve_selection(mandate, objective, solver)
        if answer.certificate.status == "not-certified" and solver.method == "penalty-cg":
            raise Unsolved("not-certified", answer.certificate)
    except Unsolved as failure:
        from portfolio.allocation.refusal import refusal

        raise refusal(failure, mandate, objective, solver) from None
    return Solution(mandate, objective, answer)


def _not_an_objective(given: object) -> InputError:
    if isinstance(given, type) and issubclass(given, BaseObjective):
        return InputError(f"objective must be an instance: write {given.__name__}(...) with its brackets")
    hint = "; pass it as constraints=" if isinstance(given, Constraints) else ""
    return InputError(f"objective must be such as RiskAversion(0.85) or MaxSharpe(), not {type(given).__name__}{hint}")
