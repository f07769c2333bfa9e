"""A convex quadratic program, and what a solver returns for it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Status = Literal["optimal", "infeasible", "unbounded", "iteration-limit", "not-certified", "not-proved", "heuristic"]


@dataclass(frozen=True, slots=True)
class Distance:
    """Σ weightsᵢ |xᵢ − centreᵢ| with weights ≥ 0: a trading cost, a turnover or a leverage."""

    weights: Array
    centre: Array

    def __call__(self, x: Array) -> float:
        return float(self.weights @ np.abs(x - self.centre))


@dataclass(slots=True)
class QuadraticProgram:
    """Minimise cᵀx + ½ xᵀQx + costs(x), where c = `linear` and Q = `curvature` · `matrix` + `ridge` · I,

    subject to lower ≤ x ≤ upper, row_lower ≤ rows @ x ≤ row_upper and distance(x) ≤ limit for each of
    `distance_limits`. `matrix` is symmetric and positive semidefinite. It is never copied or changed, which is why
    its factor and the ridge are given apart. Any bound may be infinite.
    """

    linear: Array
    matrix: Array
    lower: Array
    upper: Array
    rows: Array
    row_lower: Array
    row_upper: Array
    curvature: float = 1.0
    ridge: float = 0.0
    costs: Distance | None = None
    distance_limits: tuple[tuple[Distance, float], ...] = ()

    @property
    def distances(self) -> list[Distance]:
        """Those that are limited, and then the costs."""
        limited = [distance for distance, _ in self.distance_limits]
        return limited if self.costs is None else [*limited, self.costs]


@dataclass(frozen=True, slots=True)
class Certificate:
    """No feasible point is better by more than `gap`, and no limit is broken by more than `violation`."""

    status: Status
    gap: float
    violation: float

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"


@dataclass(slots=True)
class QuadraticResult:
    """A point and its multipliers, with c + Qx + ∂costs + Aᵀ`multipliers` + `bound_multipliers` = 0.

    `multipliers` has one entry for each row and then one for each distance limit. A multiplier is positive at an upper
    limit and negative at a lower one, and its size is the fall in the objective per unit of room. Where the status is
    "infeasible", `multipliers` weighs the rows that conflict.
    """

    x: Array
    objective: float
    multipliers: Array
    bound_multipliers: Array
    certificate: Certificate
    steps: int = 0
    rounds: int = 0
    pivots: int = 0
