"""Directions from curvature learnt along the way: BFGS, DFP, SR1 and limited-memory BFGS."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from portfolio.engine.core import updates
from portfolio.engine.core.function import dense
from portfolio.engine.core.linear import shortest_solution, spread
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Mask, Point
from portfolio.engine.linesearch.loop import Direction
from portfolio.errors import InputError


class Bfgs(Direction):
    """Keeps the inverse Hessian H, from the identity or `hess_inv0`."""

    update = staticmethod(updates.bfgs_inverse)

    def __init__(self, objective: Objective, options: Options) -> None:
        super().__init__(objective, options)
        size = len(objective.box.lower)
        self._inverse = np.eye(size) if options.hess_inv0 is None else dense(options.hess_inv0)
        if options.hess_inv0 is not None and (
            self._inverse.shape != (size, size) or not np.linalg.eigvalsh(self._inverse)[0] > 0
        ):
            raise InputError(f"hess_inv0 must be a positive definite matrix of shape {(size, size)}")
        self._learnt = self._dropped = False

    def propose(self, point: Point, free: Mask) -> Array:
        inverse = np.eye(len(free)) if self._dropped else self._inverse
        direction = -inverse @ (point.gradient * free)
        if not free.all():
            # The inverse of the free block of H⁻¹ is a Schur complement in H.
            held = ~free
            direction -= inverse[:, held] @ shortest_solution(inverse[np.ix_(held, held)], direction[held])
        return direction * free

    def guess(self, repeat: float) -> float:
        return min(1.0, repeat)

    def learn(self, old: Point, new: Point) -> None:
        s, y = new.x - old.x, new.gradient - old.gradient
        if self._dropped:
            self._inverse, self._dropped = np.eye(len(s)), False
        if s @ y > 0 and np.isfinite(updated := self.update(self._inverse, s, y)).all():
            self._inverse, self._learnt = updated, True

    def forget(self) -> bool:
        # H is kept until a step without it succeeds, so that a run that ends here still reports it.
        learnt, self._learnt = self._learnt, False
        self._dropped |= learnt
        return learnt

    def fields(self) -> dict[str, Any]:
        return {"hess_inv": self._inverse}


class Dfp(Bfgs):
    update = staticmethod(updates.dfp_inverse)


class Sr1(Direction):
    """Keeps the Hessian B, which may be indefinite: a direction that then leads uphill is reversed."""

    def __init__(self, objective: Objective, options: Options) -> None:
        super().__init__(objective, options)
        self._hessian = np.eye(len(objective.box.lower))
        self._learnt = False

    def propose(self, point: Point, free: Mask) -> Array:
        direction = spread(shortest_solution(self._hessian[np.ix_(free, free)], -point.gradient[free]), free)
        return -direction if point.gradient @ direction > 0 and self.options.step != "fixed" else direction

    def guess(self, repeat: float) -> float:
        return min(1.0, repeat)

    def learn(self, old: Point, new: Point) -> None:
        updated = updates.sr1(self._hessian, new.x - old.x, new.gradient - old.gradient, self.options.skip)
        if np.isfinite(updated).all():
            self._hessian, self._learnt = updated, True

    def forget(self) -> bool:
        learnt, self._learnt, self._hessian = self._learnt, False, np.eye(len(self._hessian))
        return learnt

    def fields(self) -> dict[str, Any]:
        return {"hess_inv": np.linalg.pinv(self._hessian, hermitian=True)}


class LimitedInverse:
    """The inverse Hessian that some pairs (s, y) imply, applied by the two-loop recursion and never formed."""

    def __init__(self, pairs: Sequence[tuple[Array, Array]], size: int) -> None:
        self.shape = (size, size)
        self._pairs = [(s, y, curvature) for s, y in pairs if (curvature := s @ y) > 0 and y @ y > 0]

    def dot(self, vector: Array) -> Array:
        result, weights = np.array(vector, dtype=float), []
        for s, y, curvature in reversed(self._pairs):
            weights.append(s @ result / curvature)
            result -= weights[-1] * y
        if self._pairs:
            _, y, curvature = self._pairs[-1]
            result *= curvature / (y @ y)
        for (s, y, curvature), weight in zip(self._pairs, reversed(weights), strict=True):
            result += (weight - y @ result / curvature) * s
        return result

    matvec = __matmul__ = dot

    def todense(self) -> Array:
        return np.column_stack([self.dot(unit) for unit in np.eye(self.shape[0])])

    def __repr__(self) -> str:
        return f"<inverse Hessian from {len(self._pairs)} steps>"


class LimitedBfgs(Direction):
    """Keeps only the last `maxcor` pairs, so memory is linear in the number of variables."""

    def __init__(self, objective: Objective, options: Options) -> None:
        super().__init__(objective, options)
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=int(options.maxcor))

    def propose(self, point: Point, free: Mask) -> Array:
        pairs = self._pairs if free.all() else [(s[free], y[free]) for s, y in self._pairs]
        return spread(LimitedInverse(pairs, int(free.sum())).dot(-point.gradient[free]), free)

    def guess(self, repeat: float) -> float:
        return 1.0 if self._pairs else repeat

    def learn(self, old: Point, new: Point) -> None:
        s, y = new.x - old.x, new.gradient - old.gradient
        if s @ y > 0:
            self._pairs.append((s, y))

    def forget(self) -> bool:
        learnt = bool(self._pairs)
        self._pairs.clear()
        return learnt

    def fields(self) -> dict[str, Any]:
        return {"hess_inv": LimitedInverse(self._pairs, len(self.objective.box.lower))}
