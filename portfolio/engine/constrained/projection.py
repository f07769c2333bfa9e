"""Rosen's gradient projection, for linear constraints and bounds. Every iterate is feasible."""

import numpy as np

from portfolio.engine.constrained.feasibility import feasible_point
from portfolio.engine.constrained.kkt import fit_multipliers, multiplier_signs
from portfolio.engine.constrained.problem import ConstrainedMethod, Problem
from portfolio.engine.core.box import Box
from portfolio.engine.core.linear import spread
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Mask, Point, Status, Stop
from portfolio.engine.linesearch.gradients import Conjugate
from portfolio.engine.linesearch.ray import Ray
from portfolio.engine.linesearch.steps import step_rule


class GradientProjection(ConstrainedMethod):
    """Stays on the face of the active limits until leaving some of them promises twice the slope.

    On a face the projected gradients are made conjugate; `restart=1` gives the plain method.
    """

    descends = True

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._conjugate = Conjugate(self.objective, options)
        self._step_rule = step_rule(options.step)
        self._face = np.zeros(0, dtype=bool)
        self._length = 0.0

    def start(self, x: Array) -> Point:
        self.problem.constraints.require_linear(x, "gradient-projection")
        return super().start(feasible_point(self.problem, x, Options(ctol=0.0)))

    def advance(self, point: Point) -> Point:
        rows, free, gradient = self._choose_face(point)
        if not np.array_equal(face := np.concatenate([rows, free]), self._face):
            self._face = face
            self._conjugate.forget()
        normals = self.problem.constraints.jacobian(point.x)[rows]
        while True:
            direction = _along(normals, free, self._conjugate.follow(point.x, gradient))
            if (length := self._search(point, gradient, direction, rows)) is not None:
                break
            if not self._conjugate.forget():
                raise Stop(Status.LINE_SEARCH_FAILED)
        new = self.objective.at(self._arrive(point.x, direction, length))
        if not new.finite:
            raise Stop(Status.NOT_FINITE)
        new.details.update(step=length, direction=direction)
        return new

    def _choose_face(self, point: Point) -> tuple[Mask, Mask, Array]:
        """The constraints to keep at their limits, the variables that may move, and the gradient on that face."""
        x, constraints = point.x, self.problem.constraints
        jacobian = constraints.jacobian(x)
        near = 1e-10 * np.abs(jacobian) @ np.maximum(np.abs(x), 1e-3)
        row_signs = multiplier_signs(constraints.limits, constraints.values(x), near)
        bound_signs = multiplier_signs(self.problem.box, x, 0.0)
        rows, free = ~row_signs.fixed, bound_signs.fixed
        staying = _along(jacobian[rows], free, point.gradient)
        y, z = fit_multipliers(point.gradient, jacobian, row_signs, bound_signs)
        steepest = point.gradient + y @ jacobian + z
        if np.linalg.norm(steepest) <= 2 * np.linalg.norm(staying):
            return rows, free, staying
        # Leave only the limits that the steepest feasible direction moves away from.
        inward = 1e-6 * np.linalg.norm(steepest)
        rows &= np.abs(jacobian @ steepest) <= inward * np.linalg.norm(jacobian, axis=1)
        rows |= constraints.limits.fixed | (y != 0)
        free = free | (np.abs(steepest) > inward)
        return rows, free, _along(jacobian[rows], free, point.gradient)

    def _search(self, point: Point, gradient: Array, direction: Array, rows: Mask) -> float | None:
        constraints, x = self.problem.constraints, point.x
        to_rows = constraints.limits.room(constraints.values(x), constraints.jacobian(x) @ direction)[~rows]
        longest = min(to_rows.min(initial=np.inf), self.problem.box.room(x, direction).min())
        if not (longest > 0 and gradient @ direction < 0):
            return None
        on_face = _Tilted(self.objective, x, gradient - point.gradient)
        ray = Ray(on_face, Point(x, point.value, gradient), direction, longest)
        length = self._step_rule(ray, self._length or 1 / float(np.linalg.norm(direction)), self.options)
        self._length = 0.0 if length is None else length if length < longest else max(length, self._length)
        return length

    def _arrive(self, x: Array, direction: Array, length: float) -> Array:
        """The end of the step, exactly on any bound that it reaches."""
        box = self.problem.box
        reached = box.room(x, direction) <= length * (1 + 1e-12)
        return np.where(reached, np.where(direction > 0, box.upper, box.lower), box.clip(x + length * direction))


def _along(normals: Array, free: Mask, vector: Array) -> Array:
    """The part of `vector` that moves only free variables and changes none of the `normals`."""
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    _, singular, right = np.linalg.svd(normals[:, free] / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    across, part = right[singular > 1e-12], vector[free]
    for _ in range(2):  # Once leaves an error as large as the rounding of the part that was removed.
        part = part - (across @ part) @ across
    return spread(part, free)


class _Tilted(Objective):
    """f less its slope across a face. On the face it is f, but a step's rounding off the face no longer shows."""

    def __init__(self, objective: Objective, origin: Array, tilt: Array) -> None:
        self._objective, self._origin, self._tilt = objective, origin, tilt
        self.box: Box = objective.box
        self.noise = objective.noise  # type: ignore[method-assign]

    def value(self, x: Array) -> float:
        return self._objective.probe(x) + float(self._tilt @ (x - self._origin))

    probe = value

    def gradient(self, x: Array) -> Array:
        return self._objective.gradient(x) + self._tilt

    def hessian(self, x: Array) -> Array:
        return self._objective.hessian(x)

    @property
    def rough(self) -> bool:
        return self._objective.rough
