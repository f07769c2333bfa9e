"""Choosing assets for an objective that is not one quadratic program.

The first choices come from the engine's search, on programs that resemble the objective near its best answer so far.
Branch and bound over the objective's own convex solves then improves on them and gives the bound.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from portfolio.allocation import objectives as kinds
from portfolio.allocation.convex import METHODS
from portfolio.allocation.mandate import LONG, OPEN, OUT, SHORT, Mandate
from portfolio.allocation.places import is_selection, narrowed, places, search_program
from portfolio.allocation.solver import Solver
from portfolio.allocation.tradeoff import Answer, Tradeoff, Unsolved
from portfolio.engine.qp.cardinality import default_budget
from portfolio.engine.qp.problem import Array, Certificate, QuadraticProgram

PROOF_TOLERANCE = 1e-9
MOST_PROPOSALS = 6
PROPOSAL_SHARE = 0.125  # of the budget, each


class Branching:
    """Best-first branch and bound. A node fixes some assets as out, long or short, and leaves the others open."""

    def __init__(self, mandate: Mandate, objective: kinds.BaseObjective, solver: Solver) -> None:
        self.mandate, self.objective, self.solver = mandate, objective, solver
        self.best: Answer | None = None
        self.spent, self.proposals = 0.0, 0
        self.budget = solver.search_budget or default_budget(len(mandate.lower))

    def search(self, relaxed: Answer) -> tuple[Array | None, float, bool]:
        """The best weights found, a lower bound on the loss, and whether that proves them best."""
        self._seed(relaxed)
        order = count()
        nodes = [(_bound(relaxed), next(order), np.full(len(relaxed.x), OPEN, np.int8), relaxed)]
        closed = unsolved = math.inf  # the least bounds of the nodes set aside
        while nodes and nodes[0][0] < self._cutoff() and self.spent < self.budget:
            _, _, choices, parent = heapq.heappop(nodes)
            for child in self._children(choices, parent.x):
                answer = self._solve(replace(self.mandate, choices=child), parent)
                if answer is None:
                    continue
                if not answer.certificate.optimal:
                    unsolved = min(unsolved, _bound(parent))
                elif is_selection(self.mandate, answer.x):
                    self._offer(answer)
                    closed = min(closed, _bound(answer))
                else:
                    heapq.heappush(nodes, (_bound(answer), next(order), child, replace(answer, program=None)))
        least_open = min(unsolved, nodes[0][0] if nodes else math.inf)
        bound = min(closed, least_open, self.best.loss if self.best else math.inf)
        return None if self.best is None else self.best.x, bound, least_open >= self._cutoff()

    def _cutoff(self) -> float:
        return math.inf if self.best is None else self.best.loss - PROOF_TOLERANCE * abs(self.best.loss)

    def _children(self, choices: np.ndarray, x: Array) -> list[np.ndarray]:
        mandate = self.mandate
        undecided = (choices == OPEN) & ~mandate.pinned
        sizes = np.where(undecided, np.abs(x), 0.0)
        if np.count_nonzero(x[~mandate.pinned]) <= places(mandate):
            sizes[sizes >= mandate.min_holding] = 0.0
        asset = int(sizes.argmax())
        children = []
        for choice, allowed in ((LONG, mandate.upper[asset] > 0), (SHORT, mandate.lower[asset] < 0), (OUT, True)):
            child = choices.copy()
            child[asset] = choice
            taken = np.count_nonzero(np.abs(child) == 1)
            if taken == places(mandate):
                child[(child == OPEN) & undecided] = OUT
            if allowed and taken <= places(mandate):
                children.append(child)
        return children

    def _solve(self, mandate: Mandate, near: Answer) -> Answer | None:
        """None where the choice is infeasible."""
        tradeoff = None
        try:
            tradeoff = Tradeoff(mandate, self.solver, near.result)
            return METHODS[type(self.objective)](tradeoff, self.objective)
        except Unsolved as failure:
            unknown = Certificate(failure.status, math.inf, math.inf)
            return None if failure.status == "infeasible" else Answer(near.x, math.inf, unknown)
        finally:
            self.spent += self._work(tradeoff)

    def _work(self, tradeoff: Tradeoff | None) -> float:
        """In the engine's unit, the solve of a small program. Counting work and not time keeps the answer the same."""
        if tradeoff is None:
            return 1.0
        size = len(self.mandate.lower)
        if isinstance(self.objective, kinds.TailRisk) and (past := self.mandate.moments.scenarios) is not None:
            returns = len(past) * int(np.count_nonzero(tradeoff.mandate.upper > tradeoff.mandate.lower))
            return 40 + returns / 200 * (1 + returns / 100_000)
        held = 0 if tradeoff.start is None else np.count_nonzero(tradeoff.start.x)
        # The least tracking error, which a limit on it needs first, holds nearly every asset.
        closest = size * size / 1000 if self.mandate.max_tracking_error < math.inf else 0.0
        return 1 + closest + tradeoff.solves * (1 + held * size / 10_000)

    def _offer(self, answer: Answer | None) -> bool:
        better = answer is not None and answer.certificate.optimal and answer.loss < self._cutoff()
        if better:
            self.best = answer
        return better

    def _seed(self, relaxed: Answer) -> None:
        """Try the largest relaxed weights, and then each proposal for as long as one improves on the best."""
        mandate = self.mandate
        sizes = np.where(mandate.pinned | (np.abs(relaxed.x) < mandate.min_holding / 2), 0.0, np.abs(relaxed.x))
        sizes[np.argsort(-sizes, kind="stable")[places(mandate) :]] = 0.0
        self._offer(self._solve(narrowed(mandate, sizes * np.sign(relaxed.x)), relaxed))
        self._offer_choice_of(relaxed.program, relaxed)
        if self.best is None or not relaxed.risk:
            tradeoff = Tradeoff(mandate)
            safest = tradeoff.closest() if mandate.max_tracking_error < math.inf else tradeoff.solve_once(0.0, 1.0)
            self._offer_choice_of(safest.program, relaxed)
        while self.best is not None and any(self._offer_choice_of(like, relaxed) for like in self._like(self.best)):
            pass

    def _like(self, best: Answer) -> Iterator[QuadraticProgram | None]:
        """Programs in which a choice that beats `best` is likely to beat it in the objective too."""
        mandate = self.mandate
        on_frontier = isinstance(self.objective, kinds.TargetVolatility | kinds.MaxSharpe)
        if on_frontier and mandate.costs is None and mandate.max_tracking_error == math.inf:
            yield Tradeoff(mandate).program_above(mandate.gain(best.x), self.objective.l2)
        if not isinstance(self.objective, kinds.TailRisk):
            yield best.program

    def _offer_choice_of(self, program: QuadraticProgram | None, near: Answer) -> bool:
        assert program is not None
        if self.proposals >= MOST_PROPOSALS:
            return False
        self.proposals += 1
        found = search_program(self.mandate, program, math.ceil(PROPOSAL_SHARE * self.budget))
        self.spent += found.solves
        return found.result is not None and self._offer(self._solve(narrowed(self.mandate, found.result.x), near))


def _bound(answer: Answer) -> float:
    return answer.loss - answer.certificate.gap
