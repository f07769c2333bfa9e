"""What `max_assets` and `min_holding` allow."""

import math
from dataclasses import replace

import numpy as np

from portfolio.allocation.mandate import LONG, OPEN, OUT, SHORT, Mandate
from portfolio.engine.qp.cardinality import CardinalityResult, solve_cardinality
from portfolio.engine.qp.cardinality.search import Search
from portfolio.engine.qp.cardinality.start import eliminate
from portfolio.engine.qp.problem import Array, QuadraticProgram


def places(mandate: Mandate) -> int:
    """How many assets may be chosen, beside the positions that cannot be traded."""
    taken = len(mandate.kept) + np.count_nonzero(mandate.pinned & ((mandate.lower > 0) | (mandate.upper < 0)))
    return int(min(mandate.max_assets - taken, len(mandate.lower)))


def is_selection(mandate: Mandate, x: Array) -> bool:
    sizes = np.abs(x[(x != 0) & ~mandate.pinned])
    return len(sizes) <= places(mandate) and not (sizes < mandate.min_holding).any()


def is_full(mandate: Mandate, x: Array) -> bool:
    return bool(np.count_nonzero(x) + len(mandate.kept) >= mandate.max_assets)


def too_few_places(mandate: Mandate) -> bool:
    """Whether counting shows that the budget or the turnover cannot be met, which a search would prove only slowly."""
    pinned, most = mandate.pinned, places(mandate)
    if most < 0 or _least_turnover(mandate, most) > mandate.max_turnover + 1e-10:
        return True
    if mandate.min_holding > 0 and mandate.lower.min() >= 0:
        most = int(min(most, (mandate.row_upper[0] - mandate.lower[pinned].sum()) / mandate.min_holding + 1e-9))
    caps = mandate.upper[~pinned]
    largest = np.sort(caps[caps >= mandate.min_holding])[::-1][: max(most, 0)]
    return bool(largest.sum() + mandate.upper[pinned].sum() < mandate.row_lower[0] - 1e-10)


def _least_turnover(mandate: Mandate, most: int) -> float:
    """All but `most` positions are closed, and what is sold must be bought again elsewhere to meet the budget."""
    if mandate.holdings is None:
        return 0.0
    held = np.where(mandate.pinned, 0.0, mandate.holdings.weights)
    kept = held.clip(np.minimum(mandate.lower, 0.0), np.maximum(mandate.upper, 0.0))
    closed = np.abs(held).sum() - np.sort(np.abs(kept))[::-1][:most].sum()
    sold = np.maximum(held, 0.0).sum() - np.sort(np.maximum(kept, 0.0))[::-1][:most].sum()
    traded = max(closed, 2 * sold + mandate.row_lower[0] - mandate.holdings.weights.sum())
    return float(traded) / 2 + mandate.holdings.forced_turnover


def first_choice(mandate: Mandate, program: QuadraticProgram, relaxed: Array) -> float:
    """The objective after letting go of the smallest weights; infinite if that does not end within the rules."""
    search = Search(program, places(mandate), mandate.min_holding, ~mandate.pinned)
    if not search.is_impossible:
        eliminate(search, relaxed)
    return math.inf if search.best is None else search.best.objective


def search_program(mandate: Mandate, program: QuadraticProgram, budget: int | None) -> CardinalityResult:
    return solve_cardinality(
        replace(program, lower=mandate.lower, upper=mandate.upper),
        max_assets=places(mandate) if mandate.max_assets < math.inf else None,
        min_holding=mandate.min_holding,
        counted=~mandate.pinned,
        budget=budget,
    )


def narrowed(mandate: Mandate, x: Array) -> Mandate:
    """The convex mandate of the portfolios that hold only what x holds."""
    held = np.where(x > 0, LONG, SHORT) if mandate.min_holding > 0 else OPEN
    return replace(mandate, choices=np.where(mandate.pinned, OPEN, np.where(x == 0, OUT, held)))
