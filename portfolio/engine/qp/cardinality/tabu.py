"""Tabu search: always make the best exchange, even uphill, and do not undo a recent one."""

import math

import numpy as np

from portfolio.engine.qp.cardinality.search import OPEN, OPERATIONS_PER_SOLVE, OUT, Choices, Search, Selection
from portfolio.engine.qp.cardinality.swaps import Swaps
from portfolio.engine.qp.problem import Array

MOST_TRIES = 6  # exact solves in a step, once one of them has been feasible
MOST_CANDIDATES = 40
WALK = 25  # steps without a gain, after which a walk starts afresh
PATIENCE = 6  # solves without a new best, for each possible exchange
TENURE = 10  # steps for which an exchange may not be undone, at most


def tabu_search(search: Search, until: float) -> None:
    """Walk from the best selection, and then again and again from random changes of it."""
    if search.best is None:
        return
    walker, start = _Walker(search), search.best
    patience, improved_at = PATIENCE * search.n * len(start.members), search.spent
    while search.spent < min(until, improved_at + patience):
        before = search.best
        walker.walk(start, until)
        improved_at = improved_at if search.best is before else search.spent
        start = walker.shake(search.best)


class _Walker:
    def __init__(self, search: Search) -> None:
        self._search, self._swaps = search, Swaps(search)
        self._random = np.random.default_rng(0)
        self._optional = search.forced == OPEN
        self._step = 0
        self._frozen_until = np.zeros(search.n, dtype=int)

    def walk(self, at: Selection, until: float) -> None:
        self._frozen_until[:] = 0
        lowest, idle = at.objective, 0
        while idle < WALK and self._search.spent < until:
            moved = self._best_move(at)
            if moved is None:
                return
            at = moved
            lowest, idle = (at.objective, 0) if at.objective < lowest else (lowest, idle + 1)

    def shake(self, at: Selection) -> Selection:
        """Replace some members at random, each by one of its better substitutes."""
        for _ in range(self._random.integers(2, max(3, min(len(at.members), 12) + 1))):
            changes, sizes = self._estimate(at)
            row = int(self._random.integers(len(at.members)))
            allowed = np.flatnonzero(np.isfinite(changes[row]))
            if len(allowed):
                ranked = allowed[np.argsort(changes[row, allowed], kind="stable")]
                column = ranked[int(len(ranked) * self._random.random() ** 2)]
                at = self._search.select(self._exchanged(at, row, column, sizes)) or at
        return at

    def _best_move(self, at: Selection) -> Selection | None:
        search = self._search
        changes, sizes = self._estimate(at)
        self._step += 1
        frozen = np.append(self._frozen_until >= self._step, False)
        is_tabu = frozen[np.append(at.members, -1)][:, None] | frozen
        changes[is_tabu & (changes >= search.cutoff - at.objective)] = math.inf
        best = None
        for tries in range(MOST_CANDIDATES):
            row, column = divmod(int(changes.argmin()), search.n + 1)
            promise = at.objective + changes[row, column]
            if promise >= (best.objective if best else math.inf) or (best and tries >= MOST_TRIES):
                break
            changes[row, column] = math.inf
            found = search.select(self._exchanged(at, row, column, sizes))
            if found is None and tries >= MOST_TRIES:
                changes[row] = math.inf  # this member seems to be needed
            if found and (best is None or found.objective < best.objective):
                best = found
            if best and best.objective <= promise + 1e-3 * abs(promise - at.objective):
                break
        if best:
            self._freeze(at.choices, best.choices, len(at.members))
        return best

    def _freeze(self, before: Choices, after: Choices, members: int) -> None:
        for i in (before != after).nonzero()[0]:
            longest = min(TENURE, (self._search.n - members if after[i] == OUT else members) // 2)
            self._frozen_until[i] = self._step + self._random.integers(longest // 3, longest + 1)

    def _estimate(self, at: Selection) -> tuple[Array, Array]:
        """The estimates, infinite where an exchange is not allowed."""
        search, k = self._search, len(at.members)
        search.spent += 2 + k * search.n * (50 + k) / OPERATIONS_PER_SOLVE
        changes, sizes = self._swaps.estimate(at)
        changes[:-1][~self._optional[at.members]] = math.inf
        changes[:, :-1][:, ~self._optional | (at.choices != OUT)] = math.inf
        changes[-1, -1] = math.inf
        if np.count_nonzero(search.counted[at.members] & (at.choices[at.members] != OUT)) >= search.places:
            changes[-1] = math.inf
        if not search.min_holding:  # then an empty place is never better than a taken one
            changes[:, -1] = math.inf
        return changes, sizes

    def _exchanged(self, at: Selection, row: int, column: int, sizes: Array) -> Choices:
        choices = at.choices.copy()
        if row < len(at.members):
            choices[at.members[row]] = OUT
        if column < len(choices):
            choices[column] = self._search.choice_for(sizes[row, column])
        return choices
