"""Linear equalities eliminated: x = origin + Zu, where Z spans their null space, leaves u without constraints."""

import numpy as np

from portfolio.engine.constrained.feasibility import feasible_point
from portfolio.engine.constrained.problem import ConstrainedMethod
from portfolio.engine.core.box import Box
from portfolio.engine.core.linear import null_space
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Point, Status, Stop
from portfolio.engine.methods import UNCONSTRAINED


class Reduced(Objective):
    def __init__(self, objective: Objective, origin: Array, basis: Array) -> None:
        self._objective, self._origin, self._basis = objective, origin, basis
        self.box = Box.everywhere(basis.shape[1])

    def expand(self, u: Array) -> Array:
        return self._origin + self._basis @ u

    def value(self, u: Array) -> float:
        return self._objective.value(self.expand(u))

    def gradient(self, u: Array) -> Array:
        return self._objective.gradient(self.expand(u)) @ self._basis

    def hessian(self, u: Array) -> Array:
        return self._basis.T @ self._objective.hessian(self.expand(u)) @ self._basis

    @property
    def rough(self) -> bool:
        return self._objective.rough


class Elimination(ConstrainedMethod):
    """Each iterate is one of the inner method's."""

    def start(self, x: Array) -> Point:
        self.require_equalities("elimination")
        self.problem.constraints.require_linear(x, "elimination")
        x = feasible_point(self.problem, x, Options(ctol=0.0))
        self._reduced = Reduced(self.objective, x, null_space(self.problem.constraints.jacobian(x)))
        self._inner = UNCONSTRAINED[str(self.options.inner)].build(self._reduced, self.options)
        self._point = self._inner.start(np.zeros(len(self._reduced.box.lower)))
        return super().start(x)

    def advance(self, point: Point) -> Point:
        test = self._inner.own_criterion()
        if not len(self._point.x) or (test is not None and test.met(self._point)):
            raise Stop(Status.STALLED)
        try:
            self._point = self._inner.advance(self._point)
        except Stop as stop:
            stop.point = stop.point and self.objective.at(self._reduced.expand(stop.point.x))
            raise
        new = self.objective.at(self._reduced.expand(self._point.x))
        new.details.update(reduced_x=self._point.x)
        return new

    def refine(self, point: Point) -> Point | None:
        sharper, inner = super().refine(point), self._inner.refine(self._point)
        if sharper is None and inner is None:
            return None
        self._point = self._reduced.at(self._point.x)
        return sharper or point

    def fields(self, point: Point) -> dict[str, object]:
        return {"inner": self.options.inner}
