"""Run every solver on one portfolio problem, and repeat the thesis's experiment on its assets."""

from collections.abc import Callable, Iterable
from functools import partial
from time import perf_counter

import numpy as np

from portfolio.allocation.comparison import Comparison, ExperimentRow, MethodRun
from portfolio.allocation.solution import Solution
from portfolio.allocation.solver import METHODS, METHODS_WITH_INNER, Solver
from portfolio.engine.methods import find_inner
from portfolio.engine.qp.general import DEFAULT_INNER, RescuedResult
from portfolio.engine.qp.problem import Array, QuadraticProgram, QuadraticResult
from portfolio.engine.qp.thesis import solve_thesis
from portfolio.errors import ConvergenceError, InputError
from portfolio.estimation.moments import Moments

Progress = Callable[[int, int, str], None]
EXPERIMENT_SIZES = range(10, 101, 10)
_HISTORY_POINTS = 120
_TIMING_SECONDS = 0.2
_SAME_WEIGHTS = 1e-6


def compare(
    solution: Solution,
    *,
    methods: Iterable[str] = METHODS,
    inner: str | None = None,
    max_iterations: int | None = None,
    experiment: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Solve the quadratic program behind `solution` by each of `methods`, from a cold start.

    `inner` is the unconstrained method inside the penalty and barrier methods. `experiment` adds the thesis's own.
    """
    if (program := solution.program) is None:
        raise InputError(
            f"{solution.objective.kind} is not a quadratic program, so there is nothing for the solvers to compete on; "
            "choose an objective such as risk-aversion or min-variance"
        )
    solvers = _entrants(methods, inner and find_inner(inner, "the inner method"), max_iterations)
    sizes = _experiment_sizes(len(solution.moments)) if experiment else []
    total, optimum = len(solvers) + len(sizes), _optimum(program)
    runs: list[MethodRun] = []
    rows: list[ExperimentRow] = []
    for name, solver in solvers.items():
        if progress:
            progress(len(runs), total, name)
        runs.append(_run(name, solver, program, optimum))
    for done, size in enumerate(sizes, len(runs)):
        if progress:
            progress(done, total, f"experiment, {size} assets")
        rows += _experiment(solution.moments, size)
    return Comparison(len(optimum), tuple(runs), tuple(rows), tuple(_caveats(runs, sizes)))


def _entrants(methods: Iterable[str], inner: str | None, max_iterations: int | None) -> dict[str, Solver]:
    solvers: dict[str, Solver] = {}
    for method in [methods] if isinstance(methods, str) else methods:
        make = partial(Solver, method=method, max_iterations=max_iterations)  # type: ignore[arg-type]
        if method == "thesis":
            solvers |= {"thesis (HS)": make(beta="hs"), "thesis (FR)": make(beta="fr")}
        elif method in METHODS_WITH_INNER:
            solvers[f"{method} ({inner or DEFAULT_INNER})"] = make(inner=inner)
        else:
            solvers[method] = make()
    return solvers


def _optimum(program: QuadraticProgram) -> Array:
    result = Solver().solve(program)
    if not result.certificate.optimal:
        raise ConvergenceError(f"there is no certified optimum to compare with: it is {result.certificate.status}")
    return result.x


def _distance(x: Array, optimum: Array) -> float:
    return float(np.abs(x - optimum).max())


def _best_time(solve: Callable[[], object], first: float) -> float:
    """A quick solve is timed again, without the cost of recording it or of first imports."""
    times, deadline = [first], perf_counter() + _TIMING_SECONDS
    while first < 10 * _TIMING_SECONDS and len(times) <= 50 and (began := perf_counter()) < deadline:
        solve()
        times.append(perf_counter() - began)
    return min(times)


def _run(name: str, solver: Solver, program: QuadraticProgram, optimum: Array) -> MethodRun:
    distances: list[float] = []
    began = perf_counter()
    try:
        result = solver.solve(program, on_step=lambda x: distances.append(_distance(x, optimum)))
    except InputError as error:
        return MethodRun(name, "not-applicable", note=str(error).partition(";")[0])
    seconds = _best_time(partial(solver.solve, program), perf_counter() - began)
    note = _note(result)
    if isinstance(result, RescuedResult):
        result = result.unaided or result
    steps, distance = result.steps + result.pivots, _distance(result.x, optimum)
    marks = np.unique(np.geomspace(1, max(steps, 1), _HISTORY_POINTS).round().astype(int)).tolist()
    if solver.method == "penalty-cg":
        # The compiled solver reports no iterates, but stopping it early shows them.
        history = [(k, _distance(Solver(max_iterations=k).solve(program).x, optimum)) for k in marks if k < steps]
    else:
        history = [(k, distances[k - 1]) for k in marks if k <= len(distances)]
    history.append((steps, distance))
    verdict = result.certificate
    figures = seconds, steps, distance, verdict.violation, verdict.gap
    return MethodRun(name, verdict.status, *figures, tuple(history), note)


def _note(result: QuadraticResult) -> str:
    if isinstance(result, RescuedResult):
        return "it stopped short, but had found the limits that bind, from which a linear solve gives the optimum"
    passed_own_test = getattr(result, "stopped_by_rule", False) and not result.certificate.optimal
    return "its own test passed, but that tests feasibility and not optimality" if passed_own_test else ""


def _experiment_sizes(assets: int) -> list[int]:
    return [size for size in EXPERIMENT_SIZES if size <= assets] or [assets]


def _experiment(moments: Moments, size: int) -> list[ExperimentRow]:
    """The thesis's settings on the first `size` assets: λ = 0.5, fully invested, weights from 0 to 1."""
    linear, covariance = -0.5 * moments.mean_array[:size], moments.covariance_array[:size, :size].copy()
    one = np.ones(1)
    program = QuadraticProgram(linear, covariance, np.zeros(size), np.ones(size), np.ones((1, size)), one, one)
    optimum, rows = _optimum(program), []
    for beta in ("hs", "fr"):
        began = perf_counter()
        result = (solve := partial(solve_thesis, program, beta=beta))()
        seconds, last = _best_time(solve, perf_counter() - began), result.trace[-1]
        figures = seconds, result.steps, len(result.trace) - 1, last.t, last.q, _distance(result.x, optimum)
        rows.append(ExperimentRow(size, beta, *figures, result.stopped_by_rule))
    return rows


def _caveats(runs: list[MethodRun], sizes: list[int]) -> Iterable[str]:
    if any(run.converged and (run.distance or 0.0) > _SAME_WEIGHTS for run in runs):
        yield "more than one portfolio is optimal here, so a certified method may end far from the one compared with"
    if sizes and sizes[-1] < EXPERIMENT_SIZES[-1]:
        yield f"the thesis's experiment goes up to {EXPERIMENT_SIZES[-1]} assets; these data reach {sizes[-1]}"
