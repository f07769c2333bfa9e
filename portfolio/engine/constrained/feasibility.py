"""Finding a point that meets the constraints, or one strictly inside the inequalities, without regard to f."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from portfolio.engine.constrained.kkt import is_feasible
from portfolio.engine.constrained.penalised import Penalised
from portfolio.engine.constrained.problem import Problem
from portfolio.engine.constrained.terms import Quadratic
from portfolio.engine.core.box import Box
from portfolio.engine.core.iteration import iterate
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Point, Status, Stop, largest
from portfolio.engine.methods import INNER, default_inner

# Large, so that the first step is nearly the projection on the linearised constraints.
_WEIGHT = 1e6
_NUDGES = 2


@dataclass
class _Reached:
    """Ends a search at the first point that is good enough, or where the violation is level."""

    accepts: Callable[[Array], bool]
    box: Box
    reads_gradient = False

    def met(self, point: Point) -> bool:
        slope = largest(self.box.project(point.x, point.gradient) * np.maximum(1.0, np.abs(point.x)))
        return self.accepts(point.x) or slope <= 1e-9 * point.value

    def verdict(self, point: Point, status: Status) -> Status:
        return status


def least_violation(problem: Problem, limits: Box, box: Box, x: Array, accepts: Callable[[Array], bool]) -> Array:
    """Lower the squared violation of `limits` within `box` until `accepts`. Raises `Stop` if that is not settled."""
    recipe, options = INNER[default_inner(len(x))], Options()
    term = Quadratic(limits, _WEIGHT / problem.row_sizes(x) ** 2)
    random, ends = np.random.default_rng(0), []
    for _ in range(1 + _NUDGES):
        objective = Penalised(problem, term, feasibility=True)
        objective.box = box
        ends.append(iterate(recipe.build(objective, options), _Reached(accepts, box), box.clip(x), 500, None))
        if accepts(x := ends[-1].point.x):
            return x
        # A level point may be a maximum or a saddle of the violation, as the centre of a circle is.
        x = x + 1e-2 * np.maximum(1.0, np.abs(x)) * random.normal(size=len(x))
    best = min(ends, key=lambda end: np.nan_to_num(end.point.value, nan=np.inf))
    if best.status in (Status.NOT_FINITE, Status.EVALUATION_LIMIT):
        raise Stop(best.status)
    if best.status == Status.ITERATION_LIMIT:
        raise Stop(Status.ITERATION_LIMIT, "No feasible point was found within the iteration limit; try another start.")
    return best.point.x


def feasible_point(problem: Problem, x: Array, options: Options) -> Array:
    def accepts(x: Array) -> bool:
        return is_feasible(problem, x, options)

    x = least_violation(problem, problem.constraints.limits, problem.box, x, accepts)
    if accepts(x):
        return x
    near = np.abs(problem.constraints.limits.excess(problem.constraints.values(x)))
    if (near <= 1e-11 * (1 + np.abs(problem.constraints.jacobian(x)) @ np.abs(x))).all():
        return x  # Only rounding is left, which proves nothing about the problem.
    raise Stop(Status.INFEASIBLE, point=problem.objective.at(x))


def interior_point(problem: Problem, x: Array, options: Options) -> Array:
    """x if it is strictly inside the bounds and inequalities; else a point that is, by as wide a margin as is found."""
    constraints, box = problem.constraints, problem.box

    def accepts(x: Array) -> bool:
        return _is_inside(box, x) and _is_inside(constraints.limits, constraints.values(x))

    if accepts(x):
        return x
    for margin in (1e-2, 1e-4, 1e-6, 1e-9):
        inner_box = _narrowed(box, margin * np.maximum(1.0, np.abs(x)))
        limits = _narrowed(constraints.limits, margin * problem.row_sizes(x))
        # Equalities are penalised from outside, so they may stay broken.
        limits = Box(np.where(limits.fixed, -np.inf, limits.lower), np.where(limits.fixed, np.inf, limits.upper))
        if accepts(x := least_violation(problem, limits, inner_box, x, accepts)):
            return x
    point = problem.objective.at(feasible_point(problem, x, options))
    raise Stop(Status.INFEASIBLE, "No point is strictly inside the inequalities, as a barrier needs.", point)


def _is_inside(limits: Box, levels: Array) -> bool:
    return bool((limits.fixed | ((limits.lower < levels) & (levels < limits.upper))).all())


def _narrowed(limits: Box, margins: Array) -> Box:
    margins = np.minimum(margins, (limits.upper - limits.lower) / 4)
    return Box(limits.lower + margins, limits.upper - margins)
