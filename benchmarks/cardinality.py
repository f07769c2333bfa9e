"""The default search for 5 to 10 holdings among 476 stocks, beside the best that much longer searches find.

One is the same search with a larger budget. The other, simulated annealing from random starts, shares no code with it.
"""

import math
import time

import numpy as np

import portfolio as pf
from benchmarks.harness import duration, print_table
from benchmarks.universes import universe
from portfolio.engine.qp.cardinality import default_budget

LONGER = 10
CHAINS, STEPS = 16, 40_000
TARGETS = {"least variance": -math.inf, "a return of 25%": 0.25}


def least_variances(mean, covariance, selections, target):
    """For each row of assets, in closed form without bounds: the least variance, and the sum of its short weights."""
    rows = np.stack([np.ones(selections.shape), mean[selections]], axis=2)
    solved = np.linalg.solve(covariance[selections[:, :, None], selections[:, None, :]], rows)
    gram = rows.transpose(0, 2, 1) @ solved
    limits = np.stack([np.ones(len(gram)), np.maximum(gram[:, 0, 1] / gram[:, 0, 0], target)], axis=1)[:, :, None]
    multipliers = np.linalg.solve(gram, limits)
    return (multipliers * limits).sum(axis=(1, 2)), -np.minimum(solved @ multipliers, 0).sum(axis=(1, 2))


def annealed(moments, holdings, target):
    rng, chains, size = np.random.default_rng(0), np.arange(CHAINS), len(moments)
    selections = np.array([rng.choice(size, holdings, replace=False) for _ in chains])
    present, best = np.full(CHAINS, math.inf), math.inf
    for temperature in np.geomspace(0.2 / holdings, 0.01 / holdings, STEPS):
        trials, newcomers = selections.copy(), rng.integers(size, size=CHAINS)
        fresh = (selections != newcomers[:, None]).all(axis=1)
        trials[chains[fresh], rng.integers(holdings, size=fresh.sum())] = newcomers[fresh]
        variances, shorts = least_variances(moments.mean_array, moments.covariance_array, trials, target)
        best = min(best, variances[shorts == 0].min(initial=math.inf))
        scores = variances * (1 + 10 * shorts)
        taken = scores <= present * (1 + temperature * rng.exponential(size=CHAINS))
        selections[taken], present[taken] = trials[taken], scores[taken]
    return best


def row(moments, name, holdings):
    objective = pf.TargetReturn(TARGETS[name]) if math.isfinite(TARGETS[name]) else pf.MinVariance()
    limits = pf.Constraints(max_assets=holdings)
    began = time.perf_counter()
    default = pf.optimize(moments, objective, limits)
    seconds = time.perf_counter() - began
    patient = pf.Solver(search_budget=LONGER * default_budget(len(moments)))
    longer = pf.optimize(moments, objective, limits, solver=patient)
    others = longer.volatility**2, annealed(moments, holdings, TARGETS[name])
    variance = default.volatility**2
    excess = (f"{round(variance / other - 1, 4) + 0:+.2%}" for other in others)
    return name, holdings, duration(seconds), *excess, f"{default.certificate.gap / variance:.1%}"


def main():
    moments = pf.Moments(*universe(476))
    pf.optimize(moments)  # loads the solver
    print_table(
        "Few holdings among 476 stocks: the default's variance (target ≤ +0.5%)",
        ("Objective", "Holdings", "Time", f"Against {LONGER}× the budget", "Against annealing", "Gap to the bound"),
        (row(moments, name, holdings) for name in TARGETS for holdings in range(5, 11)),
    )


if __name__ == "__main__":
    main()
