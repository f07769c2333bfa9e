"""The order in which the searches spend the budget."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from portfolio.engine.qp.cardinality.branching import Tree
from portfolio.engine.qp.cardinality.search import Search
from portfolio.engine.qp.cardinality.start import eliminate, find_feasible
from portfolio.engine.qp.cardinality.tabu import tabu_search
from portfolio.engine.qp.problem import Certificate, QuadraticProgram, QuadraticResult

FIRST_SHARE, TABU_SHARE = 0.01, 0.85  # of the budget, spent by the end of the first branching and of the tabu search


@dataclass(frozen=True, slots=True)
class CardinalityResult:
    """The best point found, if any, and a value that no allowed point is below.

    `proved` says that the point is optimal or, without one, that none exists.
    """

    result: QuadraticResult | None
    bound: float
    proved: bool
    solves: int


def default_budget(size: int) -> int:
    """More work may bring a proof on a small problem. On a large one it will not, and the best point comes early."""
    return 20_000 if size <= 100 else 6_000


def solve_cardinality(
    program: QuadraticProgram,
    *,
    max_assets: int | None = None,
    min_holding: float = 0.0,
    counted: NDArray[np.bool_] | None = None,
    budget: int | None = None,
) -> CardinalityResult:
    """Solve with at most `max_assets` of the `counted` variables non-zero, each `min_holding` or more in size.

    `budget` is in solves of a small program; a large one counts as several.
    """
    budget = default_budget(len(program.linear)) if budget is None else budget
    search = Search(program, max_assets, min_holding, counted)
    if search.is_impossible:
        return CardinalityResult(None, math.inf, True, 0)
    relaxed = search.relax(search.forced)
    if not relaxed.certificate.optimal:
        infeasible = relaxed.certificate.status == "infeasible"
        return CardinalityResult(None, math.inf if infeasible else -math.inf, infeasible, 1)
    tree = Tree(search, relaxed)
    if not tree.is_closed:
        eliminate(search, relaxed.x)
        tree.grow(until=FIRST_SHARE * budget)
    if search.best is None and not tree.is_closed and find_feasible(search, budget) == "infeasible":
        return CardinalityResult(None, math.inf, True, round(search.spent))
    if not tree.is_closed:
        tabu_search(search, until=TABU_SHARE * budget)
        tree.grow(until=budget)
    return CardinalityResult(_certified(search, tree), tree.bound, tree.is_closed, round(search.spent))


def _certified(search: Search, tree: Tree) -> QuadraticResult | None:
    """The best selection, with multipliers for every variable and its gap to the tree's bound."""
    if search.best is None:
        return None
    result = search.relax(search.best.choices)
    status = "not-proved" if result.certificate.optimal and not tree.is_closed else result.certificate.status
    gap = max(result.objective - tree.bound, 0.0)
    return replace(result, certificate=Certificate(status, gap, result.certificate.violation))
