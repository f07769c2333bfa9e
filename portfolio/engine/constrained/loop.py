"""The outer loop of every penalty and barrier method. One iteration is a round: a whole run of the inner method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from portfolio.engine.constrained.feasibility import feasible_point
from portfolio.engine.constrained.kkt import Kkt, is_feasible, is_roughly_feasible
from portfolio.engine.constrained.penalised import Curvature, Penalised
from portfolio.engine.constrained.problem import ConstrainedMethod, Problem
from portfolio.engine.constrained.terms import Term
from portfolio.engine.core.iteration import STUCK, Outcome, iterate
from portfolio.engine.core.options import Options, Recipe
from portfolio.engine.core.result import Array, Point, Status, Stop, largest
from portfolio.engine.core.stationarity import SmallGradient
from portfolio.engine.methods import INNER

_PATIENCE = 3
_MAX_ESCAPES = 12
_INNER_LIMIT = "The inner method keeps reaching its iteration limit; raise inner_maxiter, or choose another."


class Schedule(ABC):
    """Which term is added to f in each round."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.limits = problem.constraints.limits

    def begin(self, x: Array) -> Array:
        """The point to start from."""
        return x

    @abstractmethod
    def terms(self) -> tuple[Term, Term | None]:
        """The term on the constraints, and the one on the bounds if the inner method is not to keep them."""

    @abstractmethod
    def tighten(self) -> None:
        """Weigh the constraints more heavily."""

    def update(self, x: Array, multipliers: Array) -> None:
        """Prepare the next round, from the end of this one."""
        self.tighten()

    def looseness(self) -> float:
        """The relative gradient at which this round may stop; 0 for one that is to be solved in full."""
        return 0.0

    @abstractmethod
    def details(self) -> dict[str, Any]: ...


class Rounds(ConstrainedMethod):
    def __init__(self, problem: Problem, options: Options, schedule: Callable[..., Schedule]) -> None:
        super().__init__(problem, options)
        self._schedule = schedule(problem, options)
        self._test = Kkt(problem, options)
        self._curvature = Curvature()
        self._steps = self._idle = self._stagnant = 0
        self._violation, self._exhausted = np.inf, False

    def own_criterion(self) -> Kkt:
        return self._test

    def start(self, x: Array) -> Point:
        if not np.isfinite(self.problem.constraints.values(x)).all():
            raise Stop(Status.NOT_FINITE, "A constraint is NaN or infinite at the starting point.")
        self._origin = x
        return super().start(self._schedule.begin(x))

    def advance(self, point: Point) -> Point:
        x = self._way_forward(point.x)
        for _ in range(_MAX_ESCAPES):
            objective = Penalised(self.problem, *self._schedule.terms(), self._curvature)
            outcome, path = self._minimise(objective, x)
            if outcome.status != Status.UNBOUNDED:
                return self._close_round(objective, outcome, path, x)
            if is_roughly_feasible(self.problem, outcome.point.x):
                feasible_point(self.problem, x, self.options)
                raise Stop(Status.UNBOUNDED, point=self.objective.at(outcome.point.x))
            # Only the penalised function has no lower limit, so the round is repeated with a higher weight.
            self._schedule.tighten()
            self._curvature.matrix = None
        feasible_point(self.problem, x, self.options)
        raise Stop(Status.STALLED, "The penalised function has no minimum near this point at any weight; give bounds.")

    def _way_forward(self, x: Array) -> Array:
        """Where to go on from. If the violation has stopped falling, find out whether it can fall at all."""
        if self._stagnant >= _PATIENCE:
            self._stagnant = 0
            return self._schedule.begin(self._feasible_point(x))
        if self._idle >= _PATIENCE:
            self._idle = 0
            raise Stop(Status.ITERATION_LIMIT, _INNER_LIMIT) if self._exhausted else Stop(Status.STALLED)
        return x

    def _feasible_point(self, x: Array) -> Array:
        try:
            return feasible_point(self.problem, x, self.options)
        except Stop as stop:
            if stop.status != Status.INFEASIBLE:
                raise
        # A weak early penalty may have let f pull x into a basin from which no feasible point can be reached.
        self._curvature.matrix = None
        return feasible_point(self.problem, self._origin, self.options)

    def _minimise(self, objective: Penalised, x: Array) -> tuple[Outcome, list[Array]]:
        path: list[Array] = []

        def observe(point: Point, count: int) -> None:
            if count and self.options.trace:
                path.append(point.x)
            if count and self.options.inner_callback is not None:
                try:
                    self.options.inner_callback(point.x.copy())
                except StopIteration:
                    raise Stop(Status.STOPPED_BY_CALLBACK) from None

        tolerance = self._test.unit() * max(self._test.aim() / 10, self._schedule.looseness())
        tolerance = max(tolerance, objective.gradient_error(x))
        options = replace(self.options, gtol=tolerance, ftol=None, xtol=None, maxiter=self.options.inner_maxiter)
        # A search without derivatives reads only `xtol`, and has to resolve a valley that narrows with each round.
        method = INNER[str(options.inner)].build(objective, replace(options, xtol=1e-12))
        limit = options.inner_maxiter or method.default_limit(len(x)) // 4
        outcome = iterate(method, SmallGradient(objective, options), x, limit, observe)
        self._steps += outcome.iterations
        return outcome, path

    def _close_round(self, objective: Penalised, outcome: Outcome, path: list[Array], began: Array) -> Point:
        x = outcome.point.x
        if outcome.status not in (Status.CONVERGED, Status.ITERATION_LIMIT, *STUCK) and (
            outcome.status != Status.NOT_FINITE or not outcome.iterations
        ):
            raise Stop(outcome.status, outcome.message, self.objective.at(x) if outcome.iterations else None)
        violation = self.problem.constraints.violation(x)
        stagnant = violation > 0.9 * self._violation and not is_feasible(self.problem, x, self.options)
        still = largest(x - began) <= 1e-14 * largest(x) and not self._schedule.looseness()
        self._stagnant, self._violation = (self._stagnant + 1) * stagnant, violation
        self._exhausted = outcome.status == Status.ITERATION_LIMIT
        self._idle = (self._idle + 1) * (still or (self._exhausted and self.options.inner_maxiter is None))
        point, multipliers = self.objective.at(x), objective.multipliers(x)
        point.details.update(self._schedule.details(), penalised=outcome.point.value, estimates=multipliers)
        point.details.update(inner_status=outcome.status, inner_path=path)
        self._schedule.update(x, multipliers)
        return point

    def fields(self, point: Point) -> dict[str, Any]:
        return {"inner": self.options.inner, "inner_nit": self._steps}

    def default_limit(self, size: int) -> int:
        return 100


def rounds(schedule: Callable[..., Schedule], *reads: str, **defaults: Any) -> Recipe:
    """The table entry of the penalty or barrier method with this schedule."""
    reads = ("inner", "inner_maxiter", "inner_callback", "ctol", "growth", *reads)
    return Recipe(lambda problem, options: Rounds(problem, options, schedule), reads, defaults)
