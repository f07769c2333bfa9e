"""Choosing which assets to hold, under `max_assets` and `min_holding`.

An objective that is one quadratic program goes to the engine's search. The others take their first choices from that
search, and then branch and bound over their own convex solves.
"""

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np

from portfolio.allocation import objectives as kinds
from portfolio.allocation.convex import solve_convex
from portfolio.allocation.mandate import LONG, OPEN, OUT, SHORT, Mandate
from portfolio.allocation.solver import Solver
from portfolio.allocation.tradeoff import Answer, Tradeoff, Unsolved
from portfolio.engine.qp.cardinality import CardinalityResult, solve_cardinality
from portfolio.engine.qp.problem import Array, Certificate, QuadraticProgram
from portfolio.errors import InputError

# The default budgets, in convex solves of the whole objective. A linear program's is divided by its number of entries.
BRANCHING_BUDGET = 1500
LINEAR_BUDGET = 2_000_000
SEEDING_BUDGET = 3000
PROOF_TOLERANCE = 1e-9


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
        x, bound, proved = _Branching(mandate, objective, solver).search(relaxed)
    if x is None:
        raise Unsolved("infeasible" if proved else "not-proved")
    narrowed = _narrowed(mandate, x)
    answer = solve_convex(narrowed, objective, solver)
    status = answer.certificate.status if proved or not answer.certificate.optimal else "not-proved"
    answer.certificate = Certificate(status, max(answer.loss - bound, 0.0), answer.certificate.violation)
    return narrowed, answer


def places(mandate: Mandate) -> int:
    """How many assets may be chosen, beside the positions that cannot be traded."""
    taken = len(mandate.kept) + np.count_nonzero(mandate.pinned & ((mandate.lower > 0) | (mandate.upper < 0)))
    return int(min(mandate.max_assets - taken, len(mandate.lower)))


def is_selection(mandate: Mandate, x: Array) -> bool:
    sizes = np.abs(x[(x != 0) & ~mandate.pinned])
    return len(sizes) <= places(mandate) and not (sizes < mandate.min_holding).any()


def too_few_places(mandate: Mandate) -> bool:
    """Whether plain counting shows that the budget cannot be met, which a search would prove only slowly."""
    pinned, most = mandate.pinned, places(mandate)
    if most < 0:
        return True
    if mandate.min_holding > 0 and mandate.lower.min() >= 0:
        most = int(min(most, (mandate.row_upper[0] - mandate.lower[pinned].sum()) / mandate.min_holding + 1e-9))
    caps = mandate.upper[~pinned]
    largest = np.sort(caps[caps >= mandate.min_holding])[::-1][: max(most, 0)]
    return bool(largest.sum() + mandate.upper[pinned].sum() < mandate.row_lower[0] - 1e-10)


def search_program(mandate: Mandate, program: QuadraticProgram, budget: int | None) -> CardinalityResult:
    return solve_cardinality(
        replace(program, lower=mandate.lower, upper=mandate.upper),
        max_assets=places(mandate) if mandate.max_assets < math.inf else None,
        min_holding=mandate.min_holding,
        counted=~mandate.pinned,
        budget=budget,
    )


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


def _narrowed(mandate: Mandate, x: Array) -> Mandate:
    held = np.where(x > 0, LONG, SHORT) if mandate.min_holding > 0 else OPEN
    return replace(mandate, choices=np.where(mandate.pinned, OPEN, np.where(x == 0, OUT, held)))


class _Branching:
    """Best-first branch and bound. A node fixes some assets as out, long or short, and leaves the others open."""

    def __init__(self, mandate: Mandate, objective: kinds.BaseObjective, solver: Solver) -> None:
        self.mandate, self.objective, self.solver = mandate, objective, solver
        self.best: Answer | None = None
        self.solves = 0
        self.budget = solver.search_budget or BRANCHING_BUDGET
        if solver.search_budget is None and isinstance(objective, kinds.TailRisk):
            self.budget = min(self.budget, LINEAR_BUDGET // np.size(mandate.moments.scenarios))

    def search(self, relaxed: Answer) -> tuple[Array | None, float, bool]:
        """The best weights found, a lower bound on the loss, and whether that proves them best."""
        self._seed(relaxed)
        order = count()
        nodes = [(_bound(relaxed), next(order), np.full(len(relaxed.x), OPEN, np.int8), relaxed)]
        closed = math.inf
        while nodes and nodes[0][0] < self._cutoff() and self.solves < self.budget:
            _, _, choices, parent = heapq.heappop(nodes)
            for child in self._children(choices, parent.x):
                answer = self._solve(replace(self.mandate, choices=child), parent)
                if answer is None:
                    continue
                if is_selection(self.mandate, answer.x):
                    self._offer(answer)
                    closed = min(closed, _bound(answer))
                else:
                    heapq.heappush(nodes, (_bound(answer), next(order), child, replace(answer, program=None)))
        proved = not nodes or nodes[0][0] >= self._cutoff()
        bound = min(closed, nodes[0][0] if nodes else math.inf, self.best.loss if self.best else math.inf)
        return None if self.best is None else self.best.x, bound, proved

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

    def _solve(self, narrowed: Mandate, near: Answer) -> Answer | None:
        self.solves += 1
        try:
            return solve_convex(narrowed, self.objective, self.solver, near.result)
        except Unsolved as failure:
            if failure.status == "infeasible":
                return None
            raise

    def _offer(self, answer: Answer | None) -> bool:
        better = answer is not None and answer.loss < self._cutoff()
        if better:
            self.best = answer
        return better

    def _seed(self, relaxed: Answer) -> None:
        """Try the largest relaxed weights; then the best choice at the multipliers of each answer that improves."""
        mandate, tradeoff = self.mandate, Tradeoff(self.mandate)
        sizes = np.where(mandate.pinned | (np.abs(relaxed.x) < mandate.min_holding / 2), 0.0, np.abs(relaxed.x))
        sizes[np.argsort(-sizes, kind="stable")[places(mandate) :]] = 0.0
        self._offer(self._solve(_narrowed(mandate, sizes * np.sign(relaxed.x)), relaxed))
        self._offer_choice_of(relaxed.program, relaxed)
        if self.best is None or not relaxed.risk:
            safest = tradeoff.closest() if mandate.max_tracking_error < math.inf else tradeoff.solve_once(0.0, 1.0)
            self._offer_choice_of(safest.program, relaxed)
        for _ in range(4):
            if self.best is None or not self._offer_choice_of(self.best.program, relaxed):
                break

    def _offer_choice_of(self, program: QuadraticProgram | None, near: Answer) -> bool:
        assert program is not None
        found = search_program(self.mandate, program, SEEDING_BUDGET).result
        return found is not None and self._offer(self._solve(_narrowed(self.mandate, found.x), near))


def _bound(answer: Answer) -> float:
    return answer.loss - answer.certificate.gap
