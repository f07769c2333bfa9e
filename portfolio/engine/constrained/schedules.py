"""The exterior penalty, the augmented Lagrangian and the barrier, each as a schedule for the outer loop."""

from typing import Any

import numpy as np

from portfolio.engine.constrained.feasibility import interior_point
from portfolio.engine.constrained.kkt import is_feasible
from portfolio.engine.constrained.loop import Schedule
from portfolio.engine.constrained.problem import Problem
from portfolio.engine.constrained.terms import Barrier, Power, Quadratic, Term
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, largest


class Exterior(Schedule):
    """f + t · Σ |violation|ᵖ, with t multiplied by `growth` after each round."""

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._t = options.penalty or 1.0

    def terms(self) -> tuple[Term, None]:
        power = self.options.power
        return Quadratic(self.limits, self._t) if power == 2 else Power(self.limits, self._t, power), None

    def tighten(self) -> None:
        self._t *= self.options.growth

    def details(self) -> dict[str, Any]:
        return {"penalty": self._t}


class AugmentedLagrangian(Schedule):
    """The quadratic penalty, shifted by the multipliers. t grows only when the violation falls too slowly.

    Unless `penalty` is given, each constraint is weighed by its gradient, so that its units do not matter.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._t = options.penalty or 0.0
        self._sizes = np.ones(len(self.limits.lower))
        self._multipliers = np.zeros(len(self.limits.lower))
        self._last_change = np.inf
        self._looseness = 0.0 if options.penalty else 1e-2

    def begin(self, x: Array) -> Array:
        self._multipliers = np.zeros(len(self._multipliers))
        self._measure(x)
        return x

    def _measure(self, x: Array) -> None:
        if self.options.penalty is None:
            self._sizes = self.problem.row_sizes(x)
            slope = largest(np.nan_to_num(self.problem.objective.at(x).gradient, posinf=0.0, neginf=0.0))
            self._t = self._t or 10 * (slope or 1.0) / max(1.0, largest(x)) ** 0.5

    def terms(self) -> tuple[Term, None]:
        return Quadratic(self.limits, self._t / self._sizes**2, self._multipliers), None

    def tighten(self) -> None:
        self._t *= self.options.growth

    def update(self, x: Array, multipliers: Array) -> None:
        # Divided by t, the multipliers' change is the violation, or the slack of a limit that has a multiplier.
        change = largest((multipliers - self._multipliers) * self._sizes / self._t)
        if change > self._last_change / 10 and (change > 1e-9 or not is_feasible(self.problem, x, self.options)):
            self.tighten()
        self._multipliers, self._last_change = multipliers, change
        self._looseness = 0.0 if self._looseness < 1e-9 else self._looseness / 100
        self._measure(x)

    def looseness(self) -> float:
        return self._looseness

    def details(self) -> dict[str, Any]:
        return {"penalty": self._t}


class Interior(Schedule):
    """A barrier on the inequalities and bounds, whose weight is divided by `growth` after each round."""

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._weight = options.weight

    def begin(self, x: Array) -> Array:
        return interior_point(self.problem, x, self.options)

    def terms(self) -> tuple[Term, Term]:
        kind = self.options.barrier
        return Barrier(self.limits, self._weight, kind), Barrier(self.problem.box, self._weight, kind)

    def tighten(self) -> None:
        self._weight /= self.options.growth

    def details(self) -> dict[str, Any]:
        return {"weight": self._weight}
