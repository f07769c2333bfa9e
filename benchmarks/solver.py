"""`pf.optimize` from a cold start, certificate included, beside the fastest peer that reaches the same accuracy."""

import statistics
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from cvxcla import CLA
from pypfopt import EfficientFrontier

import portfolio as pf
from benchmarks.harness import at_least, best_time, duration, print_table, times
from benchmarks.peers import PEERS, Problem
from benchmarks.universes import universe

RISK_AVERSIONS = (0.1, 0.5, 0.85, 0.95, 1.0)
LONG_ONLY, LONG_SHORT = ((0.0, 1.0), (0.0, 0.05)), ((-0.05, 0.05),)
ACCURACY = 1e-8  # in the objective at unit scale, and in every limit
# A peer this many times slower than the best on a case is not tried on that case with thousands of assets.
HOPELESS = 4
HEADER = ("Assets", "portfolio", "Peer", "Peer's time", "Least speed-up", "Median")


@dataclass(frozen=True)
class Race:
    ours: float
    peer: str
    theirs: float


def timed(solve):
    """Its answer and its best time. One run is enough where that takes long."""
    began = time.perf_counter()
    answer = solve()
    first = time.perf_counter() - began
    return answer, first if first > 0.5 else min(first, best_time(solve, seconds=0.1))


def our_solve(moments, risk_aversion, bounds):
    objective, limits = pf.RiskAversion(risk_aversion), pf.Constraints(min_weight=bounds[0], max_weight=bounds[1])
    return partial(pf.optimize, moments, objective, limits)


def fastest_peer(size, risk_aversion, bounds, optimum, contenders):
    mean, covariance = universe(size)
    problem = Problem.of(mean.to_numpy(), np.ascontiguousarray(covariance), risk_aversion, *bounds)
    accurate = {}
    for name in contenders.get((risk_aversion, bounds), PEERS) if size > 1000 else PEERS:
        x, seconds = timed(PEERS[name](problem))
        if problem.violation(x) <= ACCURACY and problem.objective(x) <= problem.objective(optimum) + ACCURACY:
            accurate[name] = seconds
    best = min(accurate, key=accurate.get)
    contenders[risk_aversion, bounds] = [name for name in accurate if accurate[name] < HOPELESS * accurate[best]]
    return best, accurate[best]


def races(size, all_bounds, contenders, risk_aversions=RISK_AVERSIONS):
    """For each case, the race on prebuilt moments and the race with building them counted."""
    mean, covariance = universe(size)
    moments = pf.Moments(mean, covariance)
    for bounds in all_bounds:
        for risk_aversion in risk_aversions:
            solve = our_solve(moments, risk_aversion, bounds)
            solution, ours = timed(solve)
            assert solution.certificate.optimal
            _, whole = timed(lambda solve=solve: pf.optimize(pf.Moments(mean, covariance), *solve.args[1:]))
            peer = fastest_peer(size, risk_aversion, bounds, solution.weights.to_numpy(), contenders)
            yield Race(ours, *peer), Race(whole, *peer)


def span(seconds):
    least, most = duration(min(seconds)), duration(max(seconds))
    return least if least == most else f"{least} – {most}"


def row(size, cases, target):
    ratios = [case.theirs / case.ours for case in cases]
    return (
        f"{size:,}",
        span([case.ours for case in cases]),
        ", ".join(sorted({case.peer for case in cases})),
        span([case.theirs for case in cases]),
        at_least(min(ratios), target),
        times(statistics.median(ratios)),
    )


def against_solvers():
    targets, contenders = {31: None, 89: 1, 225: 10, 431: 30, 2000: 300}, {}
    results = {size: list(races(size, LONG_ONLY, contenders)) for size in targets}
    results[5000] = list(races(5000, LONG_ONLY, contenders, (0.85,)))
    print_table("Long-only", HEADER, (row(n, [c[0] for c in cases], targets.get(n)) for n, cases in results.items()))
    print_table(
        "Long-only, with building and checking `Moments` counted",
        HEADER,
        (row(n, [c[1] for c in cases], 3 if n >= 225 else None) for n, cases in results.items()),
    )
    linear = {size: list(races(size, LONG_ONLY, contenders, (0.0,))) for size in targets}
    print_table(
        "Long-only at λ = 0: a linear program, for which a sparse peer is given no covariance",
        (*HEADER, "Least, with `Moments` counted"),
        (
            (*row(n, [c[0] for c in cases], targets[n]), row(n, [c[1] for c in cases], 3 if n >= 225 else None)[-2])
            for n, cases in linear.items()
        ),
    )
    print_table(
        "Weights in ±5%",
        HEADER,
        (row(n, [c[0] for c in races(n, LONG_SHORT, contenders)], 1.5) for n in (431, 476, 2000)),
    )


def pyportfolioopt_races(size, risk_aversions):
    """It maximises μᵀx − (δ/2) xᵀVx, at its own default accuracy, which is lower than ours."""
    mean, covariance = universe(size)
    moments = pf.Moments(mean, covariance)
    for bounds in LONG_ONLY:
        for risk_aversion in risk_aversions:

            def theirs(bounds=bounds, delta=2 * risk_aversion / (1 - risk_aversion)):
                return EfficientFrontier(mean, covariance, weight_bounds=bounds).max_quadratic_utility(delta)

            yield Race(timed(our_solve(moments, risk_aversion, bounds))[1], "PyPortfolioOpt", timed(theirs)[1])


def frontier_races(size):
    """cvxcla finds the turning points; interpolating 100 points between them is not counted against it."""
    mean, covariance = universe(size)
    moments, matrix = pf.Moments(mean, covariance), np.ascontiguousarray(covariance)
    for _, cap in LONG_ONLY:
        frontier, ours = timed(partial(pf.efficient_frontier, moments, pf.Constraints(max_weight=cap), points=100))
        limits = {"lower_bounds": np.zeros(size), "upper_bounds": np.full(size, cap), "a": np.ones((1, size))}
        line, theirs = timed(partial(CLA, mean=mean.to_numpy(), covariance=matrix, b=np.ones(1), **limits))
        calmest = line.turning_points[-1].weights
        assert abs(np.sqrt(calmest @ matrix @ calmest) / frontier[0].volatility - 1) < 1e-6
        yield Race(ours, "cvxcla", theirs)


def main():
    against_solvers()
    sizes = {
        31: (0.5, 0.85, 0.95),
        89: (0.5, 0.85, 0.95),
        225: (0.5, 0.85, 0.95),
        431: (0.5, 0.85, 0.95),
        2000: (0.85,),
    }
    print_table("Against PyPortfolioOpt", HEADER, (row(n, list(pyportfolioopt_races(n, sizes[n])), 30) for n in sizes))
    print_table(
        "A frontier of 100 points",
        HEADER,
        (row(n, list(frontier_races(n)), 5 if n >= 431 else None) for n in (31, 89, 225, 431, 2000)),
    )


if __name__ == "__main__":
    main()
