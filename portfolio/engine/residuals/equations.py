"""`root`"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.function import Function, as_arguments, starting_point
from portfolio.engine.core.iteration import Recorder, iterate
from portfolio.engine.core.options import LINE_SEARCH, Recipe, choose, read_options, with_tolerance
from portfolio.engine.core.result import OptimizeResult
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
_ALIASES = {"hybr": "dogleg", "levenberg-marquardt": "lm", "broyden1": "broyden", "krylov": "inexact-newton"}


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

    `tol` bounds the residuals. `status` is the engine's own, so test `success`.
    """
    x, name = starting_point(x0), choose(method or "dogleg", METHODS, "method", _ALIASES)
    settings = read_options(with_tolerance(options, "ftol", tol), name, METHODS[name])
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
    counts = {"nfev": function.calls, "njev": function.derivative_calls}
    return recorder.result(outcome, function.domain_error, method=name, **fields, **counts)
