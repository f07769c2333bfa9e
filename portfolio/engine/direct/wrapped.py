"""Nelder–Mead and Powell: SciPy's, restarted until their answer also passes the engine's own test."""

from collections import deque
from typing import Any

import numpy as np

from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Point, Stop, largest
from portfolio.engine.direct.hooke_jeeves import NO_GRADIENT, DirectSearch


class Wrapped(DirectSearch):
    """Runs SciPy's method, and then hands out its iterates one by one."""

    name: str

    def __init__(self, objective: Objective, options: Options) -> None:
        super().__init__(objective, options)
        self._waiting: deque[Point | Stop] = deque()
        self._runs = 0
        self._last_start = np.inf
        self._result: dict[str, Any] = {}

    def scipy_options(self) -> dict[str, Any]:
        raise NotImplementedError

    def advance(self, point: Point) -> Point:
        if not self._waiting:
            # A simplex can collapse, and a set of directions become dependent, far from any minimum.
            lower = self._poll(point) if self._runs else point
            if not lower.value < self._last_start - self._negligible(point):
                self.settle(point)
                return point
            self._run(lower)
        if isinstance(following := self._waiting.popleft(), Stop):
            raise following
        return following

    def _negligible(self, point: Point) -> float:
        return max(self.objective.noise(point.value), self.tolerance**2)

    def _poll(self, point: Point) -> Point:
        size = max(1.0, largest(point.x)) / 100
        while size >= self.tolerance:
            point, size = self.explore(point, size), size / 100
        return point

    def _run(self, start: Point) -> None:
        from scipy.optimize import Bounds, minimize

        def keep(intermediate_result: Any) -> None:
            if intermediate_result.fun <= start.value:
                self._waiting.append(Point(intermediate_result.x.copy(), float(intermediate_result.fun), NO_GRADIENT))

        box = self.objective.box
        limit = self.options.maxiter or self.default_limit(len(start.x))
        try:
            self._result = minimize(
                self.objective.probe,
                start.x,
                method=self.name,
                bounds=Bounds(box.lower, box.upper) if box.bounded else None,
                callback=keep,
                options={"maxiter": limit + 1, "maxfev": np.inf, **self.scipy_options()},
            )
        except Stop as stop:
            self._waiting.append(stop)
        else:
            end = Point(self._result["x"], float(self._result["fun"]), NO_GRADIENT)
            self._waiting.append(end if end.value <= start.value else start)
        self._runs, self._last_start = self._runs + 1, start.value

    def fields(self, point: Point) -> dict[str, Any]:
        return {name: self._result[name] for name in ("final_simplex", "direc") if name in self._result}

    def default_limit(self, size: int) -> int:
        return max(2000, 1000 * size)


class NelderMead(Wrapped):
    name = "Nelder-Mead"

    def scipy_options(self) -> dict[str, Any]:
        return {
            "xatol": self.tolerance,
            "fatol": self.options.ftol or np.inf,
            "adaptive": self.options.adaptive and len(self.objective.box.lower) > 2,
            "initial_simplex": None if self._runs else self.options.initial_simplex,
        }


class Powell(Wrapped):
    name = "Powell"

    def scipy_options(self) -> dict[str, Any]:
        direc = None if self._runs else self.options.direc
        # Directions that have become dependent creep on for ever, so they are renewed after a few full cycles.
        cycles = 5 * (len(self.objective.box.lower) + 1)
        return {"xtol": self.tolerance, "ftol": self.options.ftol or 1e-13, "direc": direc, "maxiter": cycles}
