"""Iterates, and the ways in which a run can end."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
EPSILON = float(np.finfo(float).eps)


class Status(IntEnum):
    CONVERGED = 0
    ITERATION_LIMIT = 1
    LINE_SEARCH_FAILED = 2
    NOT_FINITE = 3
    UNBOUNDED = 4
    INFEASIBLE = 5
    NOT_A_ROOT = 6
    SADDLE = 7
    STALLED = 8
    EVALUATION_LIMIT = 9
    STOPPED_BY_CALLBACK = 99


_NO_PROGRESS_CAUSES = "a derivative may be wrong, the function not smooth, or the tolerance below its rounding error"
MESSAGES = {
    Status.CONVERGED: "The optimality test passed.",
    Status.ITERATION_LIMIT: "The iteration limit was reached before the optimality test passed; raise maxiter.",
    Status.LINE_SEARCH_FAILED: f"The line search found no lower point: {_NO_PROGRESS_CAUSES}.",
    Status.NOT_FINITE: "A function or its derivative is NaN or infinite here, and no shorter step avoids that.",
    Status.UNBOUNDED: "The problem is unbounded: the function keeps falling without limit.",
    Status.INFEASIBLE: "The problem is infeasible near this point: no step lowers the violation of the constraints.",
    Status.NOT_A_ROOT: "This is a local minimum (or another level point) of ½‖r‖², not a root; try another start.",
    Status.SADDLE: "This is a saddle point or a maximum, not a minimum; try another start.",
    Status.STALLED: f"Progress stopped before the optimality test passed: {_NO_PROGRESS_CAUSES}.",
    Status.EVALUATION_LIMIT: "The limit on function evaluations was reached before the optimality test passed.",
    Status.STOPPED_BY_CALLBACK: "The callback raised StopIteration.",
}


class OptimizeResult(dict[str, Any]):
    """A result or one iterate of a trace. As with SciPy's, its fields are both keys and attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"this result has no field {name!r}; it has {', '.join(self)}") from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        shown = {**self, "trace": f"{len(self['trace'])} iterates"} if "trace" in self else self
        lines = (f"{name:>{width}}: {value}".replace("\n", "\n  " + " " * width) for name, value in shown.items())
        return "\n".join(lines)


@dataclass(slots=True)
class Point:
    """An iterate. `gradient` is empty for a method without derivatives, and `details` go into the trace."""

    x: Array
    value: float
    gradient: Array
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


class Stop(Exception):
    """Raised inside a method that cannot go on. `point` is the one to report, if not the last iterate."""

    def __init__(self, status: Status, message: str = "", point: Point | None = None) -> None:
        super().__init__(message or MESSAGES[status])
        self.status = status
        self.point = point


def largest(values: Array) -> float:
    """The largest absolute entry; 0 if there is none."""
    return float(np.abs(values).max(initial=0.0))
