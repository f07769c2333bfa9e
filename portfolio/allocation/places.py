"""What `max_assets` and `min_holding` allow."""

import math
from collections.abc import Iterable, Iterator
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
    """Whether counting shows that the budget, limits or turnover cannot be met, which a search proves only slowly."""
    pinned, most = mandate.pinned, places(mandate)
    if most < 0 or _least_turnover(mandate, most) > mandate.max_turnover + 1e-10:
        return True
    if mandate.min_holding > 0 and mandate.lower.min() >= 0:
        most = int(min(most, (mandate.row_upper[0] - mandate.lower[pinned].sum()) / mandate.min_holding + 1e-9))
    largest = np.sort(_most_invested(mandate))[::-1][: max(most, 0)]
    short_of_budget = largest.sum() + mandate.upper[pinned].sum() < mandate.row_lower[0] - 1e-10
    return bool(short_of_budget) or _places_for_floors(mandate) > max(most, 0)


def _most_invested(mandate: Mandate) -> Array:
    """What each place can add to the sum of the weights. In a group with a ceiling, later places get what is left."""
    pinned = mandate.pinned
    caps = np.where(pinned | (mandate.upper < mandate.min_holding), 0.0, mandate.upper)
    groups = [
        (max(ceiling - mandate.lower[pinned & (row == 1)].sum(), 0.0), ~pinned & (row == 1))
        for row, ceiling in zip(mandate.rows[1:], mandate.row_upper[1:], strict=True)
        if ceiling < math.inf and ((row == 0) | (row == 1)).all()
    ]
    for ceiling, members in _disjoint(sorted(groups, key=lambda group: group[0] / max(group[1].sum(), 1))):
        caps[members] = np.diff(np.minimum(np.sort(caps[members])[::-1].cumsum(), ceiling), prepend=0.0)
    return caps


def _places_for_floors(mandate: Mandate) -> float:
    """Limits that no asset helps two of need their own places, each enough to reach its floor."""
    pinned, needs = mandate.pinned, []
    for row, floor in zip(mandate.rows[1:], mandate.row_lower[1:], strict=True):
        if floor == -math.inf:
            continue
        helps = row * np.where(row > 0, mandate.upper, np.where(row < 0, mandate.lower, 0.0))
        missing = floor - helps[pinned].sum() - 1e-10 * np.abs(row).max()
        if missing > 0:
            members = ~pinned & (helps > 0)
            needs.append((1.0 + np.searchsorted(np.sort(helps[members])[::-1].cumsum(), missing), members))
    return sum(count for count, _ in _disjoint(sorted(needs, key=lambda need: need[1].sum() / need[0])))


def _disjoint(groups: Iterable[tuple[float, np.ndarray]]) -> Iterator[tuple[float, np.ndarray]]:
    """Each group that shares no member with one taken before it."""
    taken: np.ndarray | bool = False
    for value, members in groups:
        if not (taken & members).any():
            taken = taken | members
            yield value, members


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
