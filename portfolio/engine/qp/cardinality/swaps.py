"""Estimate, all at once, what each exchange of a held variable for another would do to the objective.

The model is the Lagrangian at the present selection, with a stiff penalty that keeps the binding rows. Variables
strictly inside their bounds adjust freely, which a Schur complement accounts for. With t the size of the newcomer,
the change is then a + bt + ½ct² for each pair.
"""

import numpy as np
from numpy.typing import NDArray

from portfolio.engine.qp.cardinality.search import Search, Selection
from portfolio.engine.qp.problem import Array

STIFFNESS, DAMPING = 1e3, 1e-7  # relative to the objective's scale


class Swaps:
    def __init__(self, search: Search) -> None:
        program = self._program = search.program
        self._search = search
        self._diagonal = program.curvature * program.matrix.diagonal() + program.ridge
        self._scale = max(self._diagonal.mean(), 0.01 * np.abs(program.linear).max()) or 1.0
        largest = np.abs(program.rows).max(axis=1, keepdims=True)
        self._stiff_rows = program.rows * np.sqrt(STIFFNESS * self._scale) / np.where(largest > 0, largest, 1.0)
        self._equalities = program.row_lower == program.row_upper

    def estimate(self, at: Selection) -> tuple[Array, Array]:
        """The changes and the newcomers' sizes. Each row but the last drops a member; each such column adds one."""
        search, program = self._search, self._program
        a, b, c, rates = self._coefficients(at)
        both_sides = search.may_be_short.any()
        for rate, distance in zip(rates, program.distances, strict=True):
            centre = distance.centre[at.members]
            a[:-1] += rate[at.members] * (np.abs(centre) - np.abs(at.x - centre))
            b += rate * np.where(distance.centre != 0, -np.sign(distance.centre), -np.sign(b) if both_sides else 1.0)
        t = -b / c
        long = np.minimum(np.maximum(t, search.min_holding), program.upper)
        if both_sides:
            short = np.maximum(np.minimum(t, -search.min_holding), program.lower)
            t = np.where(search.may_be_long & ((t > 0) | ~search.may_be_short), long, short)
        else:
            t = long
        changes = np.zeros((len(a), search.n + 1))
        changes[:, :-1] = t * (b + 0.5 * c * t)
        return changes + a[:, None], t

    def _coefficients(self, at: Selection) -> tuple[Array, Array, Array, list[Array]]:
        program, members, x = self._program, at.members, at.x
        k, y = len(members), at.multipliers[: len(program.rows)]
        hessian = program.curvature * program.matrix[members]
        hessian[np.arange(k), members] += program.ridge
        gradient = program.linear + x @ hessian + y @ program.rows
        binding = self._stiff_rows[self._equalities | (y != 0)]
        hessian += binding[:, members].T @ binding
        hessian[np.arange(k), members] += DAMPING * self._scale

        free = self._free(at)
        inverse = np.linalg.inv(hessian[free[:, None], members[free]])
        response = inverse @ hessian[free]
        own = self._diagonal + (binding * binding).sum(axis=0) - (hessian[free] * response).sum(axis=0)
        own = np.maximum(own, 0.0) + DAMPING * self._scale
        # The reduced Hessian between each member and everything else, once that member no longer adjusts.
        between = hessian - hessian[:, members[free]] @ response
        stiffness = own[members]
        stiffness[free] = 1.0 / inverse.diagonal()
        between[free] = response * stiffness[free, None]

        a, b, c = np.zeros(k + 1), gradient[None].repeat(k + 1, 0), own[None].repeat(k + 1, 0)
        a[:k] = x * (0.5 * stiffness * x - gradient[members])
        b[:k] -= x[:, None] * between
        c[free] += response * between[free]
        weights = [*at.multipliers[len(y) :], 1.0]
        return (
            a,
            b,
            c,
            [weight * distance.weights for weight, distance in zip(weights, program.distances, strict=False)],
        )

    def _free(self, at: Selection) -> NDArray[np.intp]:
        lower, upper = self._search.bounds(at.choices[at.members], at.members)
        free = (lower < at.x) & (at.x < upper)
        for distance in self._program.distances:
            free &= at.x != distance.centre[at.members]
        return free.nonzero()[0]
