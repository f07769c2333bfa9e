"""The loop that every method runs in: it tests, counts and records, while the method only takes steps."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import MESSAGES, Array, OptimizeResult, Point, Status, Stop, largest
from portfolio.errors import InputError

STUCK = (Status.LINE_SEARCH_FAILED, Status.STALLED)


class Criterion(Protocol):
    """An optimality test. One that `reads_gradient` is repeated with a better gradient if there is one to be had."""

    reads_gradient: bool

    def met(self, point: Point) -> bool:
        """Whether there is no reason to take another step."""

    def verdict(self, point: Point, status: Status) -> Status:
        """The status of a run that ended early, with `status`, at a point that may yet be good enough."""


class Method(ABC):
    """`descends` is False for a method whose value may rise for many steps without its being stuck."""

    descends = True

    def __init__(self, objective: Objective, options: Options) -> None:
        self.objective = objective
        self.options = options

    def start(self, x: Array) -> Point:
        self.objective.begin(x)
        return self.objective.at(x)

    @abstractmethod
    def advance(self, point: Point) -> Point:
        """The next iterate. Raises `Stop` if there is none."""

    def refine(self, point: Point) -> Point | None:
        """The same point with a better gradient, if the present one is only a cheap estimate."""
        return self.objective.at(point.x) if self.objective.sharpen() else None

    def own_criterion(self) -> Criterion | None:
        """The test of a method for which the gradient's will not do."""
        return None

    def fields(self, point: Point) -> dict[str, Any]:
        """What this method adds to the result, and to each iterate of the trace."""
        return {}

    def default_limit(self, size: int) -> int:
        return max(2000, 200 * size)


@dataclass(frozen=True)
class Outcome:
    point: Point
    status: Status
    message: str
    iterations: int


Observer = Callable[[Point, int], None]


def iterate(method: Method, criterion: Criterion, x0: Array, limit: float | None, observe: Observer | None) -> Outcome:
    """Run `method` until it passes its test or cannot go on. `observe` gets each iterate and its number."""
    limit = method.default_limit(len(x0)) if limit is None else limit
    criterion = method.own_criterion() or criterion
    point, count = Point(x0, np.nan, np.full(len(x0), np.nan)), 0
    try:
        point = method.start(x0)
        if observe is not None:
            observe(point, 0)
        if not point.finite:
            raise Stop(Status.NOT_FINITE, "A function or its derivative is NaN or infinite at the starting point.")
        progress = _Progress(method, point)
        while True:
            if criterion.met(point):
                if not criterion.reads_gradient or (refined := method.refine(point)) is None:
                    return Outcome(point, Status.CONVERGED, MESSAGES[Status.CONVERGED], count)
                point = refined
                continue
            if count >= limit:
                raise Stop(Status.ITERATION_LIMIT)
            try:
                progress.check(point)
                point = method.advance(point)
            except Stop as stop:
                if stop.status not in STUCK or (refined := _second_look(method, point)) is None:
                    raise
                point, progress = refined, _Progress(method, refined)
                continue
            count += 1
            if observe is not None:
                observe(point, count)
    except Stop as stop:
        return _conclude(method, criterion, stop, stop.point or point, count)


def _second_look(method: Method, point: Point) -> Point | None:
    """A point to go on from, if it was a cheap gradient or unsuspected rounding that stopped the method."""
    if (refined := method.refine(point)) is not None:
        return refined
    return point if method.descends and method.objective.measure_noise(point) else None


def _conclude(method: Method, criterion: Criterion, stop: Stop, point: Point, count: int) -> Outcome:
    status = stop.status
    if status in (*STUCK, Status.ITERATION_LIMIT):
        try:
            point = method.refine(point) or point
            status = criterion.verdict(point, status)
        except Stop:  # The evaluations ran out, so the first reason stands.
            pass
    return Outcome(point, status, str(stop) if status == stop.status else MESSAGES[status], count)


class _Progress:
    """Notices when neither the value nor the gradient has reached a new low for a long time."""

    def __init__(self, method: Method, point: Point) -> None:
        self._method = method
        self._patience = 20 + 2 * min(len(point.x), 100)
        self._value = self._slope = np.inf
        self._idle = 0
        self._last: Array | None = None

    def check(self, point: Point) -> None:
        objective, last, self._last = self._method.objective, self._last, point.x
        # Steps this short are lost in the error of forward differences.
        if (
            objective.rough
            and len(point.gradient)
            and last is not None
            and largest(point.x - last) < 1e-7 * max(1.0, largest(last))
        ):
            raise Stop(Status.STALLED)
        if not self._method.descends:
            return
        slope = largest(objective.box.project(point.x, point.gradient))
        self._idle += 1
        if point.value < self._value - objective.noise(point.value):
            self._value, self._slope, self._idle = point.value, slope, 0
        elif slope < self._slope:
            self._slope, self._idle = slope, 0
        if self._idle > self._patience:
            raise Stop(Status.STALLED)


class Recorder:
    """Keeps the trace and calls the user's callback in the form that its signature asks for, as SciPy does."""

    def __init__(
        self, method: Method, callback: Any, describe: Callable[[Point], dict[str, Any]], plain: tuple[str, ...]
    ) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function, not {callback!r}")
        self._method, self._callback, self._describe, self._plain = method, callback, describe, plain
        self._parameters = _required_parameters(callback)
        self._trace: list[OptimizeResult] = []
        self._iterates: list[Array] = []

    def __call__(self, point: Point, count: int) -> None:
        options = self._method.options
        if options.return_all:
            self._iterates.append(point.x.copy())
        if not options.trace and self._callback is None:
            return
        state = OptimizeResult(x=point.x, nit=count, **(self._describe(point) | point.details))
        if options.trace:
            self._trace.append(deepcopy(OptimizeResult(state | self._method.fields(point))))
        if self._callback is not None and count:
            self._call(deepcopy(state))

    def _call(self, state: OptimizeResult) -> None:
        try:
            if self._parameters == ["intermediate_result"]:
                self._callback(intermediate_result=state)
            elif len(self._parameters) == 2 and len(self._plain) == 1:
                self._callback(state.x, state)
            else:
                self._callback(*(state[name] for name in self._plain))
        except StopIteration:
            raise Stop(Status.STOPPED_BY_CALLBACK) from None

    def result(self, outcome: Outcome, domain_error: str, **fields: Any) -> OptimizeResult:
        success = outcome.status == Status.CONVERGED
        cause = f" The last error raised by the function was {domain_error}." if domain_error and not success else ""
        result = OptimizeResult(message=outcome.message + cause, success=success, status=outcome.status)
        result.update(x=outcome.point.x, nit=outcome.iterations, **fields, **self._method.fields(outcome.point))
        if self._method.options.trace:
            result.trace = self._trace
        if self._method.options.return_all:
            result.allvecs = self._iterates
        return result


def _required_parameters(callback: Any) -> list[str]:
    try:
        parameters = inspect.signature(callback).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        parameter.name
        for parameter in parameters
        if parameter.name == "intermediate_result"
        or (parameter.default is parameter.empty and parameter.kind is parameter.POSITIONAL_OR_KEYWORD)
    ]
