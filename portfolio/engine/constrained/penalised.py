"""F(x) = f(x) + term(c(x)): what the inner method of a penalty or barrier method minimises."""

from dataclasses import dataclass

import numpy as np

from portfolio.engine.constrained.problem import Problem
from portfolio.engine.constrained.terms import Term
from portfolio.engine.core.differences import product_by_differences
from portfolio.engine.core.objective import Objective, Product
from portfolio.engine.core.result import Array


@dataclass
class Curvature:
    """An estimate of the Lagrangian's Hessian, which outlives a round. `matrix` is None until a step has taught it."""

    matrix: Array | None = None


class Penalised(Objective):
    """`walls` is a term on x itself, for a barrier on the bounds. With `feasibility`, f is left out."""

    def __init__(
        self,
        problem: Problem,
        term: Term,
        walls: Term | None = None,
        curvature: Curvature | None = None,
        *,
        feasibility: bool = False,
    ) -> None:
        self.problem, self.box, self.constraints = problem, problem.box, problem.constraints
        self.term, self.walls = term, walls
        self.curvature = curvature or Curvature()
        self._objective = None if feasibility else problem.objective

    def value(self, x: Array) -> float:
        total = self.walls.value(x) if self.walls else 0.0
        # Beyond a barrier nothing more is evaluated, since it may not be defined there.
        if np.isfinite(total):
            total += self.term.value(self.constraints.values(x))
        if np.isfinite(total) and self._objective:
            total += self._objective.value(x)
        return total

    def multipliers(self, x: Array) -> Array:
        return self.term.slopes(self.constraints.values(x))

    def lagrangian_gradient(self, x: Array, multipliers: Array) -> Array:
        pull = multipliers @ self.constraints.jacobian(x)
        return pull + self._objective.gradient(x) if self._objective else pull

    def gradient(self, x: Array) -> Array:
        gradient = self.lagrangian_gradient(x, self.multipliers(x))
        return gradient + self.walls.slopes(x) if self.walls else gradient

    def wall_curvatures(self, x: Array) -> Array:
        return self.walls.curvatures(x) if self.walls else np.zeros(len(x))

    def _stiffness(self, x: Array) -> tuple[Array, Array]:
        """The gradients of the constraints on which the term curves, and its curvature on each."""
        weights = self.term.curvatures(self.constraints.values(x))
        return self.constraints.jacobian(x)[weights > 0], weights[weights > 0]

    def hessian(self, x: Array) -> Array:
        rows, weights = self._stiffness(x)
        stiff = rows.T * weights @ rows + np.diag(self.wall_curvatures(x))
        return self.problem.lagrangian_hessian(x, self.multipliers(x)) + stiff

    def hessian_product(self, x: Array) -> Product:
        self.sharpen()
        (rows, weights), diagonal, multipliers = self._stiffness(x), self.wall_curvatures(x), self.multipliers(x)
        of_objective, pull = self.problem.objective.hessian_product(x), multipliers @ self.constraints.jacobian(x)

        def product(vector: Array) -> Array:
            image = of_objective(vector) + (weights * (rows @ vector)) @ rows + diagonal * vector
            if self.constraints.functions:
                jacobian = self.constraints.jacobian
                image += product_by_differences(lambda z: multipliers @ jacobian(z), x, pull, self.box, vector)
            return image

        return product

    def stiff_directions(self, x: Array) -> int:
        return len(self._stiffness(x)[1])

    @property
    def rough(self) -> bool:
        return self.problem.rough

    def sharpen(self) -> bool:
        return self.problem.sharpen()

    def gradient_error(self, x: Array) -> float:
        return self._objective.gradient_error(x) if self._objective else 0.0
