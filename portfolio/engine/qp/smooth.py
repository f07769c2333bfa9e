"""A quadratic program at unit scale and without kinks, as the general methods need it."""

from dataclasses import dataclass

import numpy as np

from portfolio.engine.constrained.kkt import fit_multipliers, multiplier_signs
from portfolio.engine.core.box import Box
from portfolio.engine.core.linear import shortest_solution
from portfolio.engine.core.result import largest
from portfolio.engine.qp.problem import Array, Distance, QuadraticProgram

_REPAIRS = 10


@dataclass(frozen=True)
class SmoothProgram:
    """Minimise cᵀx + ½ xᵀQx within `box`, with rows @ x within `limits`. The first `size` variables are the program's.

    `units` turns the multipliers of the first rows, which are the program's, back into its own units.
    """

    linear: Array
    matrix: Array
    box: Box
    rows: Array
    limits: Box
    start: Array
    size: int
    units: Array

    def original(self, x: Array, multipliers: Array) -> tuple[Array, Array]:
        return x[: self.size] + 0.0, multipliers[: len(self.units)] * self.units

    def finish(self, x: Array, multipliers: Array, bound_multipliers: Array) -> tuple[Array, Array]:
        """The minimum on the limits that have a multiplier, and on any others that the move to it would break."""
        held = _on_limits(self.box, x, bound_multipliers)
        targets = _on_limits(self.limits, self.rows @ x, multipliers)
        for _ in range(_REPAIRS):
            x = self._minimum_on(x, held, targets)
            outside, beyond = self.box.excess(x), self.limits.excess(self.rows @ x) * np.isnan(targets)
            if not (outside.any() or beyond.any()):
                break
            held = np.where(outside != 0, self.box.clip(x), held)
            targets = np.where(beyond != 0, self.limits.clip(self.rows @ x), targets)
        x = self.box.clip(x)
        signs = multiplier_signs(self.limits, self.rows @ x, 1e-12), multiplier_signs(self.box, x, 1e-12)
        return x, fit_multipliers(self.linear + self.matrix @ x, self.rows, *signs)[0]

    def _minimum_on(self, x: Array, held: Array, targets: Array) -> Array:
        """Solve the KKT equations for the shortest move. NaN marks a variable or a row that is left free."""
        free, binding = np.isnan(held), ~np.isnan(targets)
        x, rows = np.where(free, x, held), self.rows[binding]
        system = np.block(
            [[self.matrix[np.ix_(free, free)], rows[:, free].T], [rows[:, free], np.zeros((len(rows), len(rows)))]]
        )
        misses = np.concatenate([-(self.linear + self.matrix @ x)[free], targets[binding] - rows @ x])
        x[free] += shortest_solution(system, misses)[: free.sum()]
        return x


def _on_limits(limits: Box, levels: Array, multipliers: Array) -> Array:
    at_upper, at_lower = (multipliers > 0) | (levels >= limits.upper), (multipliers < 0) | (levels <= limits.lower)
    return np.where(at_upper, limits.upper, np.where(at_lower, limits.lower, np.nan))


def smooth_form(program: QuadraticProgram) -> SmoothProgram:
    """Each |xᵢ − centreᵢ| becomes pᵢ + qᵢ, with p, q ≥ 0 and the row xᵢ − pᵢ + qᵢ = centreᵢ."""
    size, distances = len(program.linear), program.distances
    counted = [np.flatnonzero(distance.weights) for distance in distances]
    parts = 2 * sum(map(len, counted))
    width, ties, sums, first = size + parts, [], [], size
    for distance, at in zip(distances, counted, strict=True):
        plus, minus = np.eye(len(at), width, first), np.eye(len(at), width, first + len(at))
        ties.append(np.eye(size, width)[at] - plus + minus)
        sums.append(distance.weights[at] @ (plus + minus))
        first += 2 * len(at)
    linear = np.pad(program.linear, (0, parts)) + (sums.pop() if program.costs else 0.0)
    matrix = np.pad(program.curvature * program.matrix + program.ridge * np.eye(size), (0, parts))
    scale = max(largest(linear), float(matrix.trace()) / size) or 1.0

    rows = np.vstack([np.pad(program.rows, ((0, 0), (0, parts))), *sums, *ties])
    centres = [distance.centre[at] for distance, at in zip(distances, counted, strict=True)]
    lower = np.concatenate([program.row_lower, np.full(len(sums), -np.inf), *centres])
    upper = np.concatenate([program.row_upper, [ceiling for _, ceiling in program.distance_limits], *centres])
    lengths = np.abs(rows).max(axis=1, initial=0.0)
    lengths[lengths == 0] = 1.0

    x = np.clip(1 / size, program.lower, program.upper)
    pieces = [_pieces(program, distance, at, x) for distance, at in zip(distances, counted, strict=True)]
    return SmoothProgram(
        linear / scale,
        matrix / scale,
        Box(np.pad(program.lower, (0, parts)), np.concatenate([program.upper, *(most for _, most in pieces)])),
        rows / lengths[:, None],
        Box(lower / lengths, upper / lengths),
        np.concatenate([x, *(start for start, _ in pieces)]),
        size,
        scale / lengths[: len(program.rows) + len(sums)],
    )


def _pieces(program: QuadraticProgram, distance: Distance, at: np.ndarray, x: Array) -> tuple[Array, Array]:
    """p and q at x, and the most that each can need to be."""

    def split(above: Array, below: Array) -> Array:
        return np.concatenate([(above - distance.centre)[at], (distance.centre - below)[at]]).clip(0.0)

    return split(x, x), split(program.upper, program.lower)
