"""How the objective responds to small changes around an answer.

That is read from the multipliers. Where more rules are tight than weights are free, as with a duplicated limit or ten
assets at a 10% cap, the multipliers are not unique and may promise a gain that moving one rule would not bring. There
the problem is solved again with the rule moved a little.
"""

import math
from functools import cached_property

import numpy as np

from portfolio.allocation import objectives as kinds
from portfolio.allocation.convex import solve_convex
from portfolio.allocation.cvar import past_losses, tail_boundary
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.tradeoff import Answer, Unsolved
from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError

TIGHT = 1e-9
NUDGE = 1e-6
DEPENDENT = 1e-7


class Margins:
    def __init__(self, mandate: Mandate, objective: kinds.BaseObjective, answer: Answer) -> None:
        assert answer.program is not None and answer.result is not None
        self.mandate, self.objective, self.answer = mandate, objective, answer
        self.program, self.result, self.x = answer.program, answer.result, answer.x

    def fall(self, mandate: Mandate, objective: kinds.BaseObjective | None = None) -> float:
        """How much lower the loss is under a changed mandate or objective; NaN if that has no certified answer."""
        try:
            changed = solve_convex(mandate, objective or self.objective, start=self.result)
            return self._loss - changed.loss if changed.certificate.optimal else math.nan
        except (Unsolved, InputError):
            return math.nan

    @cached_property
    def _loss(self) -> float:
        """Solved in the same way as the moved problems, so that their difference is free of the first solve's noise."""
        return solve_convex(self.mandate, self.objective, start=self.result).loss

    @cached_property
    def typical_slope(self) -> float:
        program = self.program
        size = float(np.abs(program.linear).max()) + program.curvature * self.mandate.typical_variance + program.ridge
        return self.answer.unit * size

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        """The rise in the loss, with the rows at their prices, per unit that each weight goes up, and goes down."""
        program, x, multipliers = self.program, self.x, self.result.multipliers
        rows = len(program.rows)
        slope = program.linear + program.curvature * self.mandate.covariance_with(x) + program.ridge * x
        slope += multipliers[:rows] @ program.rows
        kink = np.zeros(len(x))
        for distance, rate in zip(program.distances, (*multipliers[rows:], 1.0), strict=False):
            side = np.sign(x - distance.centre)
            slope += rate * distance.weights * side
            kink += rate * distance.weights * (side == 0)
        return self.answer.unit * (kink + slope), self.answer.unit * (kink - slope)

    @property
    def degenerate(self) -> bool:
        """Whether the multipliers are not unique."""
        return self._determined.shape[1] < len(self._gradients)

    @property
    def target_is_degenerate(self) -> bool:
        return bool(self.answer.target_price) and 1 - float(self._determined[0] @ self._determined[0]) > DEPENDENT

    def leeway(self, assets: np.ndarray) -> Array:
        """A row for each asset, which is zero if its upward slope is the same under every choice of multipliers.

        Assets with equal rows have their slopes changed equally.
        """
        columns = self._gradients[:, assets]
        return (columns - self._determined @ (self._determined.T @ columns)).T.round(9) + 0.0

    @cached_property
    def _determined(self) -> Array:
        """An orthonormal basis of the combinations of multipliers that the free weights determine."""
        block = self._gradients[:, self._free()]
        if not block.size:
            return np.zeros((len(block), 0))
        basis, sizes, _ = np.linalg.svd(block, full_matrices=False)
        return basis[:, sizes > DEPENDENT]

    def _free(self) -> np.ndarray:
        """The weights that rest on no bound or kink. One at zero counts as resting, for only a rule keeps it there."""
        program, x = self.program, self.x
        free = (x > program.lower + TIGHT) & (x < program.upper - TIGHT) & (np.abs(x) > TIGHT)
        kinked = [distance for distance, limit in program.distance_limits if distance(x) >= limit - TIGHT]
        for distance in kinked if program.costs is None else [*kinked, program.costs]:
            free &= (np.abs(x - distance.centre) > TIGHT) | (distance.weights == 0)
        return free

    @cached_property
    def _gradients(self) -> Array:
        """Of each tight rule that spans several assets, the target first; upwards, and with a largest entry of 1."""
        mandate, x = self.mandate, self.x
        gradients = [self._target_gradient()] if self.answer.target_price else []
        values, sizes = mandate.rows @ x, np.abs(mandate.rows).max(axis=1)
        slack = np.minimum(values - mandate.row_lower, mandate.row_upper - values)
        gradients += list(mandate.rows[(slack <= TIGHT * sizes) & (sizes > 0)])
        for distance, limit in mandate.distance_limits:
            if distance(x) >= limit - TIGHT:
                gradients.append(np.where(x >= distance.centre, distance.weights, -distance.weights))
        if mandate.benchmark is not None and self.answer.tracking_price:
            gradients.append(mandate.covariance_with(x) - mandate.benchmark.pull)
        if isinstance(self.objective, kinds.TailRisk) and getattr(self.objective, "risk_aversion", 1) > 0:
            tied = tail_boundary(past_losses(mandate, [])[0], x, self.objective.confidence)
            gradients += list(tied[1:] - tied[:1])
        return np.array([row / (np.abs(row).max() or 1.0) for row in gradients]).reshape(-1, len(x))

    def _target_gradient(self) -> Array:
        mandate, x = self.mandate, self.x
        if isinstance(self.objective, kinds.TargetVolatility):
            return mandate.covariance_with(x)
        if (costs := mandate.costs) is None:
            return mandate.excess
        return mandate.excess - costs.distance.weights / costs.years * np.where(x >= costs.distance.centre, 1, -1)
