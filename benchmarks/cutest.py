"""The engine beside SciPy on CUTEst, in the S2MPJ translation that ships with optiprofiler.

    python -m benchmarks.cutest [unconstrained | hs] [--tight] [--cache FILE]

Both sides get exact first derivatives and their own default settings, or with --tight the same strict ones.
"""

import argparse
import json
import re
import statistics
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import scipy.optimize
from optiprofiler import Problem
from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_collect_info, s2mpj_load

from benchmarks import s2mpj
from benchmarks.harness import at_most, print_table
from portfolio import engine

MAX_VARIABLES = 50
MAX_PARTS = 200
MAX_EVALUATIONS = 10_000
ACCURACY = 1e-6
PAIRS = {"bfgs": "SciPy BFGS", "l-bfgs": "SciPy L-BFGS-B", "cg": "SciPy CG"}
CONSTRAINED = ("augmented-lagrangian", "SciPy SLSQP", "SciPy trust-constr")
TIGHT = {
    "SciPy L-BFGS-B": {"gtol": 1e-8, "ftol": 0},
    "SciPy SLSQP": {"ftol": 1e-10},
    "SciPy trust-constr": {"gtol": 1e-8, "xtol": 1e-12},
}


@dataclass(frozen=True)
class Run:
    value: float
    violation: float
    residual: float
    evaluations: int
    success: bool
    message: str


Runs = dict[str, dict[str, Run]]


class OutOfEvaluations(Exception):
    pass


def parts(problem: Problem) -> int:
    """The element and group functions called in one evaluation: a measure of cost that needs no clock."""
    calls = 0

    def count(frame, event: str, _: object) -> None:
        nonlocal calls
        calls += event == "call" and Path(frame.f_code.co_filename).stem == problem.name

    sys.setprofile(count)
    problem.fun(problem.x0)
    sys.setprofile(None)
    return calls


def unconstrained_problems() -> Iterator[Problem]:
    for row in s2mpj_collect_info():
        if row["ptype"] == "u" and row["dim"] <= MAX_VARIABLES:
            problem = s2mpj_load(row["problem_name"])
            if parts(problem) <= MAX_PARTS:
                yield problem


def hock_schittkowski_problems() -> Iterator[Problem]:
    return (s2mpj_load(row["problem_name"]) for row in s2mpj_collect_info() if re.match(r"HS\d", row["problem_name"]))


def limits(problem: Problem) -> dict[str, object]:
    constraints: list[object] = []
    if problem.m_linear_eq:
        constraints.append(scipy.optimize.LinearConstraint(problem.aeq, problem.beq, problem.beq))
    if problem.m_linear_ub:
        constraints.append(scipy.optimize.LinearConstraint(problem.aub, -np.inf, problem.bub))
    if problem.m_nonlinear_eq:
        constraints.append(scipy.optimize.NonlinearConstraint(problem.ceq, 0, 0, jac=problem.jceq))
    if problem.m_nonlinear_ub:
        constraints.append(scipy.optimize.NonlinearConstraint(problem.cub, -np.inf, 0, jac=problem.jcub))
    return {"constraints": constraints, "bounds": scipy.optimize.Bounds(problem.xl, problem.xu) if problem.mb else None}


def first_order_residual(problem: Problem, x: np.ndarray) -> float:
    """The part of the gradient that no active constraint accounts for, worked out without the engine."""
    gradient, identity = problem.grad(x), np.eye(problem.n)
    equalities = np.vstack([problem.aeq, problem.jceq(x)])
    normals = np.vstack([problem.aub, problem.jcub(x), identity, -identity])
    levels = np.concatenate([problem.aub @ x - problem.bub, problem.cub(x), x - problem.xu, problem.xl - x])
    cone = np.vstack([equalities, -equalities, normals[levels >= -1e-5]])
    if not (np.isfinite(gradient).all() and np.isfinite(cone).all()):
        return np.inf
    if not len(cone):
        return float(np.abs(gradient).max())
    cone /= np.maximum(np.linalg.norm(cone, axis=1, keepdims=True), 1e-300)
    weights, _ = scipy.optimize.nnls(cone.T, -gradient, maxiter=10_000)
    return float(np.abs(gradient + cone.T @ weights).max() / max(1, np.abs(gradient).max()))


def solve(problem: Problem, method: str, tight: bool) -> Run:
    evaluations = 0

    def counted(function: Callable) -> Callable:
        def call(x: np.ndarray) -> object:
            nonlocal evaluations
            evaluations += 1
            if evaluations > MAX_EVALUATIONS:
                raise OutOfEvaluations
            return function(x)

        return call

    latest = [problem.x0]
    minimize = scipy.optimize.minimize if method.startswith("SciPy") else engine.minimize
    try:
        if method == "SciPy SLSQP" and problem.m_linear_eq + problem.m_nonlinear_eq > problem.n:
            # SLSQP refuses these, and in SciPy 1.17 corrupts the process's memory as it does so.
            raise ValueError("more equality constraints than variables")
        with s2mpj.quickly():
            result = minimize(
                counted(problem.fun),
                problem.x0,
                jac=counted(problem.grad),
                method=method.removeprefix("SciPy "),
                callback=lambda x, *_: latest.append(np.copy(x)),
                options={"maxiter": 3000, **TIGHT.get(method, {"gtol": 1e-8})} if tight else None,
                **limits(problem),
            )
        x, success, message = result.x, bool(result.success), str(result.message)
    except OutOfEvaluations:
        x, success, message = latest[-1], False, "out of evaluations"
    except (ValueError, np.linalg.LinAlgError) as error:
        x, success, message = latest[-1], False, f"raised {error}"
    value, violation = float(problem.fun(x)), float(problem.maxcv(x))
    return Run(value, violation, first_order_residual(problem, x), evaluations, success, message)


def run_all(problems: Iterator[Problem], methods: tuple[str, ...], tight: bool, cache: Path | None) -> Runs:
    """SciPy's runs are read from `cache` and added to it; the engine's are always made afresh."""
    kept = json.loads(cache.read_text()) if cache and cache.exists() else {}
    runs: Runs = {}
    for problem in problems:
        print(problem.name, end=" ", file=sys.stderr, flush=True)
        runs[problem.name] = {}
        for method in methods:
            key = f"{problem.name} {method} {tight}"
            run = runs[problem.name][method] = Run(**kept[key]) if key in kept else solve(problem, method, tight)
            if cache and method.startswith("SciPy") and key not in kept:
                kept[key] = asdict(run)
                cache.write_text(json.dumps(kept))
    return runs


def solved_by(method: str, runs: Runs) -> set[str]:
    """The problems on which `method` ends feasible and as low as the best feasible end of any method."""
    solved = set()
    for name, by_method in runs.items():
        values = {m: run.value for m, run in by_method.items() if run.violation < ACCURACY and np.isfinite(run.value)}
        if method in values and values[method] - (best := min(values.values())) <= ACCURACY * max(1, abs(best)):
            solved.add(name)
    return solved


def is_false_success(run: Run) -> bool:
    return run.success and not (run.violation < ACCURACY and run.residual <= 1e-4)


def report(title: str, runs: Runs, methods: tuple[str, ...]) -> None:
    counts = [(m, len(solved_by(m, runs)), sum(is_false_success(by[m]) for by in runs.values())) for m in methods]
    print_table(f"{title}: {len(runs)} problems", ["Method", "Solved", "False `success` (target 0)"], counts)
    failures = []
    for method in methods:
        if not method.startswith("SciPy"):
            missed = sorted(set(runs) - solved_by(method, runs))
            stationary = [name for name in missed if runs[name][method].success]
            failures.append((method, ", ".join(stationary), ", ".join(n for n in missed if n not in stationary)))
    print_table("Not solved", ["Method", "Passed the optimality test at a higher value", "Reported failure"], failures)


def verdict(count: int, needed: float) -> str:
    return f"{count} (target ≥ {needed:g}{'' if count >= needed else ', **missed**'})"


def report_unconstrained(runs: Runs) -> None:
    rows = []
    for ours, theirs in PAIRS.items():
        solved, solved_by_peer = solved_by(ours, runs), solved_by(theirs, runs)
        both = solved & solved_by_peer
        ratio = statistics.median(runs[name][ours].evaluations / runs[name][theirs].evaluations for name in both)
        cost = at_most(ratio, 1.25) if ours == "bfgs" else f"{ratio:.2f}×"
        rows.append((ours, verdict(len(solved), len(solved_by_peer)), cost))
    print_table("Against SciPy's counterpart", ["Method", "Solved", "Median evaluations, ours ÷ SciPy's"], rows)


def report_constrained(runs: Runs) -> None:
    ours, slsqp, trust = (len(solved_by(method, runs)) for method in CONSTRAINED)
    rows = [("97% of SLSQP", verdict(ours, 0.97 * slsqp)), ("More than trust-constr", verdict(ours, trust + 1))]
    print_table("The default constrained method", ["Against", "Solved"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=["unconstrained", "hs"], help="default: both")
    parser.add_argument("--tight", action="store_true", help="tolerances of 1e-8 and 3,000 iterations on both sides")
    parser.add_argument("--cache", type=Path, help="a file that keeps SciPy's results between runs")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.part != "hs":
        methods = tuple(method for pair in PAIRS.items() for method in pair)
        runs = run_all(unconstrained_problems(), methods, arguments.tight, arguments.cache)
        report("CUTEst, unconstrained", runs, methods)
        report_unconstrained(runs)
    if arguments.part != "unconstrained":
        runs = run_all(hock_schittkowski_problems(), CONSTRAINED, arguments.tight, arguments.cache)
        report("CUTEst, Hock–Schittkowski", runs, CONSTRAINED)
        report_constrained(runs)


if __name__ == "__main__":
    main()
