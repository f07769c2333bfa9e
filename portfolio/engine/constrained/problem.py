"""An objective with its constraints, and the base of the methods that solve one."""

from dataclasses import dataclass

import numpy as np

from portfolio.engine.constrained.limits import Constraints
from portfolio.engine.core.box import Box
from portfolio.engine.core.function import Function
from portfolio.engine.core.iteration import Method
from portfolio.engine.core.objective import UserObjective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Point
from portfolio.errors import InputError


@dataclass(frozen=True)
class Problem:
    objective: UserObjective
    constraints: Constraints

    @property
    def box(self) -> Box:
        return self.objective.box

    @property
    def functions(self) -> list[Function]:
        return [self.objective.function, *self.constraints.functions]

    @property
    def rough(self) -> bool:
        return any(function.scheme == "2-point" for function in self.functions)

    def sharpen(self) -> bool:
        return bool(sum(function.sharpen() for function in self.functions))

    def lagrangian_hessian(self, x: Array, multipliers: Array) -> Array:
        return self.objective.hessian(x) + self.constraints.hessian(x, multipliers)

    def row_sizes(self, x: Array) -> Array:
        """How much each constraint changes over a unit step. Where it is level, its distance from a limit tells."""
        limits, values = self.constraints.limits, self.constraints.values(x)
        distance = np.minimum(np.abs(values - limits.lower), np.abs(values - limits.upper))
        secants = np.where(np.isfinite(distance), distance, 0.0) / max(1.0, float(np.linalg.norm(x))) / 10
        sizes = np.fmax(np.linalg.norm(self.constraints.jacobian(x), axis=1), secants)
        return np.where((sizes > 1e-12) & np.isfinite(sizes), sizes, 1.0)


class ConstrainedMethod(Method):
    descends = False

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem.objective, options)
        self.problem = problem

    def refine(self, point: Point) -> Point | None:
        return self.objective.at(point.x) if self.problem.sharpen() else None

    def require_equalities(self, name: str) -> None:
        if self.problem.box.bounded or not self.problem.constraints.limits.fixed.all():
            raise InputError(f"{name} takes only equalities; with inequalities or bounds use augmented-lagrangian")
