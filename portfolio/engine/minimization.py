"""`minimize`: from SciPy's way of calling to a method, its optimality test and the result."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from portfolio.engine.constrained.kkt import Kkt, residuals
from portfolio.engine.constrained.limits import Constraints, listed
from portfolio.engine.constrained.methods import CONSTRAINED
from portfolio.engine.constrained.problem import Problem
from portfolio.engine.constrained.report import kind_of_point, optimality_fields
from portfolio.engine.core.box import Box
from portfolio.engine.core.function import Function, as_arguments, starting_point
from portfolio.engine.core.iteration import Outcome, Recorder, iterate
from portfolio.engine.core.objective import UserObjective
from portfolio.engine.core.options import Options, canonical, choose, read_options, with_tolerance
from portfolio.engine.core.result import MESSAGES, OptimizeResult, Point, Status
from portfolio.engine.core.stationarity import SmallGradient
from portfolio.engine.methods import ALIASES, INNER, UNCONSTRAINED, default_inner, find_inner

_ALIASES = ALIASES | {"auglag": "augmented-lagrangian", "penalty": "exterior-penalty"}
# SciPy's own methods, and the nearest of the engine's.
_STAND_INS = {
    "slsqp": "augmented-lagrangian",
    "trust-constr": "augmented-lagrangian",
    "cobyla": "augmented-lagrangian",
    "cobyqa": "augmented-lagrangian",
    "tnc": "l-bfgs",
    "trust-exact": "trust-subspace",
    "trust-krylov": "trust-ncg",
}


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise `fun` from `x0`. The arguments and the result's fields are those of `scipy.optimize.minimize`.

    The default method is "bfgs", with bounds "l-bfgs", and with constraints "augmented-lagrangian". A method that
    knows no constraints runs inside the augmented Lagrangian if there are some. `success` means that the optimality
    test passed. The result adds `multipliers`, `kkt`, and with `options={"trace": True}` every iterate in `trace`.
    """
    x, args, given = starting_point(x0), as_arguments(args), listed(constraints)
    box = Box.from_bounds(bounds, len(x))
    x = box.clip(x)
    name, settings = _plan(method, with_tolerance(options, "gtol", tol), len(x), bool(given), box.bounded)
    with np.errstate(all="ignore"):  # A step outside the domain is expected, and handled.
        function = Function(fun, jac, args, box, step=settings.eps, max_calls=settings.maxfev)
        objective = UserObjective(function, hess, hessp, args)
        problem = Problem(objective, Constraints(given, x, box, settings.eps))
        if name in CONSTRAINED:
            solver, criterion = CONSTRAINED[name].build(problem, settings), Kkt(problem, settings)
        else:
            solver = UNCONSTRAINED[name].build(objective, settings)
            criterion = SmallGradient(objective, settings)  # type: ignore[assignment]
        recorder = Recorder(solver, callback, lambda point: _describe(problem, point), ("x",))
        outcome = iterate(solver, criterion, x, settings.maxiter, recorder)
        function.max_calls = None
        outcome, fields = _examine(problem, outcome)
        counts = {"nfev": function.calls, "njev": function.derivative_calls, "nhev": objective.hessian_calls}
        domain_error = next((each.domain_error for each in problem.functions if each.domain_error), "")
        result = recorder.result(outcome, domain_error, method=name, **fields, **counts)
    if canonical(method) in _STAND_INS:
        result.message += f" The engine has no {method}, so {name} ran in its place."
    return result


def _plan(method: Any, options: dict[str, Any], size: int, constrained: bool, bounded: bool) -> tuple[str, Options]:
    if method is None:
        method = "augmented-lagrangian" if constrained else "l-bfgs" if bounded else "bfgs"
    name = choose(method, UNCONSTRAINED | CONSTRAINED, "method", _ALIASES | _STAND_INS)
    if name in UNCONSTRAINED and not constrained:
        return name, read_options(options, name, UNCONSTRAINED[name])
    if name in UNCONSTRAINED:
        name, options = "augmented-lagrangian", {"inner": name} | options
    recipe = CONSTRAINED[name]
    if "inner" not in recipe.reads:
        return name, read_options(options, name, recipe)
    # With power 1 the penalised function has a kink at its minimum, where gradients say nothing.
    usual = "nelder-mead" if options.get("power") == 1 else recipe.defaults.get("inner", default_inner(size))
    inner = find_inner(options.get("inner") or usual)
    if name == "elimination":
        choose(inner, UNCONSTRAINED, "the inner method of elimination")
    return name, read_options(options | {"inner": inner}, f"{name} with {inner}", INNER[inner], recipe)


def _describe(problem: Problem, point: Point) -> dict[str, Any]:
    state: dict[str, Any] = {"fun": point.value}
    if len(point.gradient):
        state["jac"] = point.gradient
    if len(problem.constraints.limits.lower):
        state["constr_violation"] = problem.constraints.violation(point.x)
    return state


def _examine(problem: Problem, outcome: Outcome) -> tuple[Outcome, dict[str, Any]]:
    """The result's fields, and the outcome as it stands once a Hessian, if one is at hand, has had its say."""
    point, objective = outcome.point, problem.objective
    if not len(point.gradient):
        point = objective.at(point.x)
    found = residuals(problem, point)
    fields = {"fun": point.value, "jac": point.gradient, **optimality_fields(problem, point, found), "kind": None}
    if point.finite and (hessian := objective.given_hessian(point.x)) is not None:
        fields["hess"] = hessian
    if outcome.status == Status.CONVERGED and (objective.has_hessian or objective.hessian_calls):
        fields["kind"] = kind_of_point(problem, point, found)
        if fields["kind"] in ("saddle", "maximum"):
            outcome = replace(outcome, status=Status.SADDLE, message=MESSAGES[Status.SADDLE])
    return outcome, fields
