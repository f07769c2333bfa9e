"""Choosing which assets to hold, under `max_assets` and `min_holding`."""

import math
from dataclasses import replace

from portfolio.allocation import objectives as kinds
from portfolio.allocation.branching import Branching
from portfolio.allocation.convex import solve_convex
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.places import is_selection, narrowed, search_program, too_few_places
from portfolio.allocation.solver import Solver
from portfolio.allocation.tradeoff import Answer, Unsolved
from portfolio.engine.qp.problem import Array, Certificate
from portfolio.errors import InputError

SHORT_SEARCH = 4000


def solve_selection(mandate: Mandate, objective: kinds.BaseObjective, solver: Solver) -> tuple[Mandate, Answer]:
    """The answer, and the mandate narrowed to its assets, within which it is the convex optimum."""
    rule = "max_assets" if mandate.max_assets < math.inf else "min_holding"
    if isinstance(objective, kinds.Recipe):
        raise InputError(
            f"{objective.kind} holds every asset, so it cannot be combined with {rule}; remove one of them"
        )
    if solver.method != "penalty-cg":
        raise InputError(f"solver.method {solver.method!r} cannot be combined with {rule}; use the default method")
    relaxed = solve_convex(mandate, objective, solver)
    if is_selection(mandate, relaxed.x):
        return mandate, relaxed
    if too_few_places(mandate):
        raise Unsolved("infeasible")
    if _is_one_program(mandate, objective):
        x, bound, proved = _search_one_program(mandate, relaxed, solver)
    else:
        x, bound, proved = Branching(mandate, objective, solver).search(relaxed)
    if x is None:
        raise Unsolved("infeasible" if proved else "not-proved")
    chosen = narrowed(mandate, x)
    answer = solve_convex(chosen, objective, solver)
    status = answer.certificate.status if proved or not answer.certificate.optimal else "not-proved"
    answer.certificate = Certificate(status, max(answer.loss - bound, 0.0), answer.certificate.violation)
    return chosen, answer


def gain_from_one_more(mandate: Mandate, objective: kinds.BaseObjective, answer: Answer) -> tuple[float, bool]:
    """How much better than `answer` a short search gets with one more place, and whether it proved that the most."""
    roomier = replace(mandate, choices=None, max_assets=mandate.max_assets + 1)
    try:
        _, better = solve_selection(roomier, objective, Solver(search_budget=SHORT_SEARCH))
    except Unsolved:
        return 0.0, False
    gain = answer.loss - better.loss
    return gain if gain > 1e-9 * abs(answer.loss) else 0.0, better.certificate.optimal


def _is_one_program(mandate: Mandate, objective: kinds.BaseObjective) -> bool:
    if mandate.max_tracking_error < math.inf:
        return False
    if isinstance(objective, kinds.TargetReturn):
        return mandate.costs is None
    return isinstance(objective, kinds.RiskAversion | kinds.MinVariance | kinds.MinTrackingError)


def _search_one_program(mandate: Mandate, relaxed: Answer, solver: Solver) -> tuple[Array | None, float, bool]:
    assert relaxed.program is not None and relaxed.result is not None
    found = search_program(mandate, relaxed.program, solver.search_budget)
    constant = relaxed.loss - relaxed.result.objective
    return None if found.result is None else found.result.x, found.bound + constant, found.proved
