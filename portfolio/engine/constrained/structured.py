"""Directions that take the penalty's own curvature from the constraints' Jacobian J, so that a large t does no harm."""

import numpy as np

from portfolio.engine.constrained.penalised import Penalised
from portfolio.engine.core.box import Box
from portfolio.engine.core.linear import box_least_squares
from portfolio.engine.core.result import Array, Mask, Point
from portfolio.engine.core.updates import damped_bfgs
from portfolio.engine.linesearch.loop import Direction


class PenaltyNewton(Direction):
    """d = −[B + 2t JᵀJ]⁻¹ ∇F with B = I.

    Which inequalities and bounds belong in J is not guessed: d minimises the model in which each constraint is linear
    and keeps its kink. That is a linear least-squares problem in d and one slack for each inequality.
    """

    objective: Penalised

    def estimate(self, size: int) -> Array:
        return np.eye(size)

    def propose(self, point: Point, free: Mask) -> Array:
        objective, x = self.objective, point.x
        try:
            factor = np.linalg.cholesky(self.estimate(len(x)) + np.diag(objective.wall_curvatures(x)))
        except np.linalg.LinAlgError:
            return np.full(len(x), np.nan)
        weights, targets = objective.term.model(objective.constraints.values(x))
        roots, slack = np.sqrt(weights), ~targets.fixed
        matrix = np.block(
            [
                [factor.T, np.zeros((len(x), slack.sum()))],
                [roots[:, None] * objective.constraints.jacobian(x), -np.diag(roots)[:, slack]],
            ]
        )
        gradient = objective.lagrangian_gradient(x, np.zeros(len(weights)))
        if objective.walls:
            gradient += objective.walls.slopes(x)
        wanted = np.concatenate([-np.linalg.solve(factor, gradient), roots * np.where(slack, 0.0, targets.lower)])
        if not (np.isfinite(matrix).all() and np.isfinite(wanted).all()):
            return np.full(len(x), np.nan)
        room = Box(
            np.concatenate([objective.box.lower - x, targets.lower[slack]]),
            np.concatenate([objective.box.upper - x, targets.upper[slack]]),
        )
        return box_least_squares(matrix, wanted, room, np.zeros(len(room.lower)))[: len(x)]


class PenaltyBfgs(PenaltyNewton):
    """The same with B a BFGS estimate of the Lagrangian's Hessian, which does not grow with t."""

    def estimate(self, size: int) -> Array:
        matrix = self.objective.curvature.matrix
        return np.eye(size) if matrix is None else matrix

    def learn(self, old: Point, new: Point) -> None:
        objective, s = self.objective, new.x - old.x
        multipliers = objective.multipliers(new.x)
        y = objective.lagrangian_gradient(new.x, multipliers) - objective.lagrangian_gradient(old.x, multipliers)
        if objective.curvature.matrix is None and s @ y > 0:
            objective.curvature.matrix = np.eye(len(s)) * (s @ y) / (s @ s)  # The identity knows nothing of f's units.
        objective.curvature.matrix = damped_bfgs(self.estimate(len(s)), s, y)

    def forget(self) -> bool:
        learnt, self.objective.curvature.matrix = self.objective.curvature.matrix is not None, None
        return learnt
