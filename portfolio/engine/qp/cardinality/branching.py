"""Best-first branch and bound, which can be paused and resumed."""

import heapq
import math
from itertools import count

import numpy as np

from portfolio.engine.qp.cardinality.search import HELD, LONG, OPEN, OUT, SHORT, Choices, Search
from portfolio.engine.qp.problem import Array, QuadraticResult


class Tree:
    """Every allowed point lies in a waiting node or in one that was set aside, and each node has a certified bound."""

    def __init__(self, search: Search, relaxed: QuadraticResult) -> None:
        self._search = search
        self._waiting: list[tuple[float, int, Choices]] = []
        self._order = count()
        self._settled = self._unsolved = math.inf  # the least bounds of the nodes set aside
        self._branch(search.forced.copy(), relaxed, -math.inf)

    @property
    def bound(self) -> float:
        best = self._search.best
        return min(self._least_open, self._settled, best.objective if best else math.inf)

    @property
    def is_closed(self) -> bool:
        return self._least_open >= self._search.cutoff

    @property
    def _least_open(self) -> float:
        return min(self._waiting[0][0] if self._waiting else math.inf, self._unsolved)

    def grow(self, until: float) -> None:
        search = self._search
        while self._waiting and self._waiting[0][0] < search.cutoff and search.spent < until:
            bound, _, choices = heapq.heappop(self._waiting)
            self._branch(choices, search.relax(choices), bound)

    def _branch(self, choices: Choices, relaxed: QuadraticResult, inherited: float) -> None:
        search, x = self._search, relaxed.x
        if not relaxed.certificate.optimal:
            if relaxed.certificate.status != "infeasible":
                self._unsolved = min(self._unsolved, inherited)
            return
        bound = max(inherited, relaxed.objective - relaxed.certificate.gap)
        if relaxed.objective >= search.cutoff:
            self._settled = min(self._settled, bound)
            return
        room = search.places - int(np.count_nonzero((choices >= LONG) & (choices <= HELD)))
        held = np.flatnonzero((choices == OPEN) & (x != 0))
        held = held[np.argsort(-np.abs(x[held]), kind="stable")]
        if len(held) <= room:
            held = held[np.abs(x[held]) < search.min_holding]
        if len(held):
            self._split(choices, x, held.tolist(), room, bound)
        elif search.select(search.rounded(x)) is None:
            self._unsolved = min(self._unsolved, bound)
        else:
            self._settled = min(self._settled, bound)

    def _split(self, choices: Choices, x: Array, held: list[int], room: int, bound: float) -> None:
        """Decide the largest weights in turn, for as long as holding one leaves x the answer and so needs no solve."""
        search = self._search
        for i in held[:room]:
            side = int(search.choice_for(x[i]))
            self._wait(choices, bound, i, OUT)
            if search.min_holding and search.may_be_long[i] and search.may_be_short[i]:
                self._wait(choices, bound, i, LONG + SHORT - side, is_last=room == 1)
            choices[i], room = side, room - 1
            if abs(x[i]) < search.min_holding:
                break
        if room == 0:
            choices[choices == OPEN] = OUT
        heapq.heappush(self._waiting, (bound, next(self._order), choices))

    def _wait(self, choices: Choices, bound: float, i: int, choice: int, *, is_last: bool = False) -> None:
        child = np.where(choices == OPEN, np.int8(OUT), choices) if is_last else choices.copy()
        child[i] = choice
        heapq.heappush(self._waiting, (bound, next(self._order), child))
