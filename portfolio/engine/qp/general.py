"""The general engine's methods on a quadratic program, judged by the same certificate as the production solver."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import Any

import numpy as np

from portfolio.engine.constrained.methods import CONSTRAINED
from portfolio.engine.core.result import OptimizeResult, Status
from portfolio.engine.minimization import minimize
from portfolio.engine.qp.certificate import assess
from portfolio.engine.qp.problem import Array, QuadraticProgram, QuadraticResult
from portfolio.engine.qp.smooth import SmoothProgram, smooth_form

MAX_STEPS = 30_000
MAX_EVALUATIONS = 200_000
# A method that brings the KKT residuals this low, at unit scale, has found which limits bind.
NEAR = 1e-6
DEFAULT_INNER = "newton"


@dataclass(slots=True)
class RescuedResult(QuadraticResult):
    """The optimum, from the limits that a method had found when it gave up. `unaided` is the method's own answer."""

    unaided: QuadraticResult | None = None


def solve_general(
    program: QuadraticProgram,
    method: str,
    *,
    inner: str | None = None,
    beta: str = "hs",
    max_iterations: int | None = None,
    on_step: Callable[[Array], None] | None = None,
) -> QuadraticResult:
    """Run `method` from equal weights for at most `max_iterations` steps, counting the inner method's.

    A penalty or a barrier only approaches the limits. So a linear solve puts the method's answer exactly on the limits
    that it has found to bind. An answer that was cut short, or that this does not make optimal, is judged as it stands.
    """
    smooth, size = smooth_form(program), len(program.linear)
    limit, steps = max_iterations or MAX_STEPS, 0

    def count(x: Array) -> None:
        nonlocal steps
        steps += 1
        if on_step is not None:
            on_step(x[:size])
        if steps >= limit:
            raise StopIteration

    found = _run(smooth, method, inner, beta, count)
    stopped = found.status in (Status.STOPPED_BY_CALLBACK, Status.ITERATION_LIMIT, Status.EVALUATION_LIMIT)

    def judged(x: Array, multipliers: Array) -> QuadraticResult:
        answer, rounds = smooth.original(x, np.nan_to_num(multipliers)), found.nit if "inner" in found else 0
        return assess(
            program, *answer, stopped="iteration-limit" if stopped else "not-certified", steps=steps, rounds=rounds
        )

    near, unaided = all(residual <= NEAR for residual in found.kkt.values()), judged(found.x, found.v[0])
    if not near and (steps == max_iterations or not np.isfinite([*found.kkt.values()]).all()):
        return unaided
    finished = judged(*smooth.finish(found.x, found.v[0], found.bound_multipliers))
    if not finished.certificate.optimal:
        return unaided
    if near:
        return finished
    return RescuedResult(**{each.name: getattr(finished, each.name) for each in fields(finished)}, unaided=unaided)


def _run(
    smooth: SmoothProgram, method: str, inner: str | None, beta: str, count: Callable[..., None]
) -> OptimizeResult:
    options: dict[str, Any] = {"gtol": NEAR / 100, "ctol": NEAR / 100, "maxfev": MAX_EVALUATIONS}
    if nested := "inner" in CONSTRAINED[method].reads:
        options |= {"inner": inner or DEFAULT_INNER, "inner_callback": count}
    else:
        options["maxiter"] = np.inf
    if options.get("inner", "cg").lower() == "cg":
        options["beta"] = beta
    return minimize(
        lambda x: x @ (smooth.linear + smooth.matrix @ x / 2),
        smooth.start,
        method=method,
        jac=lambda x: smooth.linear + smooth.matrix @ x,
        hess=lambda x: smooth.matrix,
        bounds=SimpleNamespace(lb=smooth.box.lower, ub=smooth.box.upper),
        constraints=SimpleNamespace(A=smooth.rows, lb=smooth.limits.lower, ub=smooth.limits.upper),
        callback=None if nested else count,
        options=options,
    )
