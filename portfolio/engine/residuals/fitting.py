"""`least_squares`"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.function import Function, as_arguments, starting_point
from portfolio.engine.core.iteration import Recorder, iterate
from portfolio.engine.core.options import choose, read_options, with_tolerance
from portfolio.engine.core.result import Array, OptimizeResult, Point, largest
from portfolio.engine.linesearch.loop import line_search
from portfolio.engine.residuals.criteria import Orthogonal
from portfolio.engine.residuals.directions import GaussNewton, Hybrid
from portfolio.engine.residuals.losses import LOSSES, RobustSquares
from portfolio.engine.residuals.marquardt import marquardt, squares_region
from portfolio.engine.residuals.squares import SumOfSquares
from portfolio.engine.trust.steps import dogleg
from portfolio.errors import InputError

METHODS = {
    "lm": squares_region(marquardt),
    "dogleg": squares_region(dogleg),
    "gauss-newton": line_search(GaussNewton, step="armijo"),
    "hybrid": line_search(Hybrid, step="armijo"),
}
_ALIASES = {"levenberg-marquardt": "lm", "trf": "lm", "dogbox": "dogleg"}


def least_squares(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = None,
    bounds: Any = None,
    method: str | None = "lm",
    ftol: float | None = None,
    xtol: float | None = None,
    gtol: float | None = None,
    x_scale: Any = None,
    loss: str | Callable[[Array], Any] = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
    *,
    tol: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise ½‖fun(x)‖². The arguments and the result's fields are those of `scipy.optimize.least_squares`.

    `status` is the engine's own, so test `success`. With `options={"trace": True}` every iterate is in `trace`.
    The Jacobian is always dense, so `tr_solver`, `tr_options`, `jac_sparsity` and `workers` have no effect.
    """
    x, name = starting_point(x0), choose(method or "lm", METHODS, "method", _ALIASES)
    named = {"ftol": ftol, "xtol": xtol, "gtol": gtol, "x_scale": x_scale, "eps": diff_step, "maxfev": max_nfev}
    given = with_tolerance(options, "gtol", tol) | {key: value for key, value in named.items() if value is not None}
    settings, box = read_options(given, name, METHODS[name]), _box(bounds, len(x))
    if kwargs:
        fun, jac = partial(fun, **kwargs), partial(jac, **kwargs) if callable(jac) else jac
    args = tuple(args) if isinstance(args, list) else as_arguments(args)  # Here, unlike in `minimize`, SciPy unpacks.
    function = Function(fun, jac, args, box, step=settings.eps, max_calls=settings.maxfev)
    objective = _objective(function, loss, f_scale)
    solver = METHODS[name].build(objective, settings)

    def describe(point: Point) -> dict[str, Any]:
        return {"fun": function(point.x), "cost": point.value, "grad": point.gradient}

    with np.errstate(all="ignore"):
        recorder = Recorder(solver, callback, describe, ("x",))
        outcome = iterate(solver, Orthogonal(objective, settings), box.clip(x), settings.maxiter, recorder)
        function.max_calls = None
        x = outcome.point.x
        fields = describe(point := objective.at(x)) | {"jac": objective.jacobian(x)}
    fields["optimality"] = largest(box.project(x, point.gradient))
    fields["active_mask"] = (x >= box.upper).astype(int) - (x <= box.lower)
    counts = {"nfev": function.calls, "njev": function.derivative_calls}
    return recorder.result(outcome, function.domain_error, method=name, **fields, **counts)


def _box(bounds: Any, size: int) -> Box:
    """Two entries are SciPy's (all lower, all upper); any other number are pairs, as `minimize` takes them."""
    if hasattr(bounds, "__len__") and len(bounds) == 2:
        return Box.checked(bounds[0], bounds[1], size, "bounds, read as (lower, upper)")
    return Box.from_bounds(bounds, size)


def _objective(function: Function, loss: str | Callable[[Array], Any], f_scale: float) -> SumOfSquares:
    if not 0 < f_scale < np.inf:
        raise InputError(f"f_scale must be a positive number, not {f_scale!r}")
    if callable(loss):
        return RobustSquares(function, loss, f_scale)
    name = choose(loss, ("linear", *LOSSES), "loss")
    return SumOfSquares(function) if name == "linear" else RobustSquares(function, LOSSES[name], f_scale)
