"""`root`"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.function import Function, as_arguments, starting_grid
from portfolio.engine.core.iteration import Recorder, iterate
from portfolio.engine.core.options import LINE_SEARCH, Recipe, choose, read_options, with_tolerance
from portfolio.engine.core.result import Array, OptimizeResult
from portfolio.engine.linesearch.loop import Direction, line_search
from portfolio.engine.residuals.criteria import IsRoot
from portfolio.engine.residuals.directions import BroydenSearch, Descent, GaussNewton, InexactNewton
from portfolio.engine.residuals.homotopy import Homotopy
from portfolio.engine.residuals.marquardt import marquardt, squares_region
from portfolio.engine.residuals.secant import Secant
from portfolio.engine.residuals.squares import BroydenSquares, SumOfSquares
from portfolio.engine.trust.steps import dogleg
from portfolio.errors import InputError


def _with_broyden(rule: type[Direction]) -> Recipe:
    return Recipe(lambda objective, options: BroydenSearch(objective, options, rule), LINE_SEARCH, {"step": "armijo"})


_WITH_ESTIMATE = {
    "broyden": _with_broyden(GaussNewton),
    "broyden-descent": _with_broyden(Descent),
    "secant": Recipe(Secant, ("x1",)),
}
METHODS = {
    "dogleg": squares_region(dogleg),
    "lm": squares_region(marquardt),
    "newton": line_search(GaussNewton, step="armijo"),
    "inexact-newton": line_search(InexactNewton, "forcing", step="armijo"),
    **_WITH_ESTIMATE,
    "homotopy": Recipe(Homotopy, ("step_size",), {"step_size": 0.1}),
}
_ALIASES = {
    "hybr": "dogleg",
    "levenberg-marquardt": "lm",
    "broyden1": "broyden",
    "broyden2": "broyden",
    "krylov": "inexact-newton",
}


def root(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: str | None = "dogleg",
    jac: Any = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Solve fun(x) = 0. The arguments and the result's fields are those of `scipy.optimize.root`.

    `tol` bounds the residuals. `status` is the engine's own, so test `success`. x0 may be a grid of any shape.
    """
    x, shape = starting_grid(x0)
    name, given = choose(method or "dogleg", METHODS, "method", _ALIASES), with_tolerance(options, "ftol", tol)
    if given.pop("col_deriv", False) and jac:
        raise InputError("the option col_deriv is not supported; return the Jacobian with one row for each equation")
    settings = read_options(given, name, METHODS[name])
    fun, jac = _on_grid(fun, shape), _on_grid(jac, shape)
    function = Function(fun, jac, as_arguments(args), Box.everywhere(len(x)), step=settings.eps)
    objective = BroydenSquares(function) if name in _WITH_ESTIMATE else SumOfSquares(function)
    solver = METHODS[name].build(objective, settings)
    with np.errstate(all="ignore"):
        if (count := len(function(x))) != len(x) and name not in ("dogleg", "lm", "newton"):
            raise InputError(f"{name} needs as many equations as variables, not {count} for {len(x)}; use lm")
        function.max_calls = settings.maxfev
        recorder = Recorder(solver, callback, lambda point: {"fun": function(point.x)}, ("x", "fun"))
        outcome = iterate(solver, IsRoot(objective, settings), x, settings.maxiter, recorder)
        function.max_calls = None
        fields = {"fun": function(outcome.point.x), "jac": objective.jacobian(outcome.point.x)}
        fields |= _minpack_fields(name, fields["jac"], fields["fun"])
    counts = {"nfev": function.calls, "njev": function.derivative_calls}
    result = recorder.result(outcome, function.domain_error, method=name, **fields, **counts)
    result.x = result.x.reshape(shape)
    return result


def _on_grid(function: Any, shape: tuple[int, ...]) -> Any:
    return (lambda x, *args: function(x.reshape(shape), *args)) if callable(function) else function


def _minpack_fields(name: str, jacobian: Array, residuals: Array) -> dict[str, Any]:
    """The factors of the last Jacobian, laid out as SciPy's "hybr" and "lm" return them."""
    if name not in ("dogleg", "lm") or not np.isfinite(jacobian).all():
        return {}
    (q, r), size = np.linalg.qr(jacobian), jacobian.shape[1]
    if name == "dogleg":
        return {"fjac": q.T, "r": r[np.triu_indices(len(r), m=size)], "qtf": residuals @ q}
    inverse = np.linalg.inv(r) if np.linalg.matrix_rank(r) == size else None
    covariance = None if inverse is None else inverse @ inverse.T
    return {"fjac": r.T, "ipvt": np.arange(size), "qtf": residuals @ q, "cov_x": covariance}
