"""Group limits, costs with a turnover limit, and maximum Sharpe, from a cold start and beside the fastest peer."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from pypfopt import EfficientFrontier

import portfolio as pf
from benchmarks.harness import print_table
from benchmarks.peers import PEERS, Problem
from benchmarks.solver import ACCURACY, HEADER, HOPELESS, Race, row, timed
from benchmarks.universes import universe

SIZES = (431, 476, 2000)
GROUPS = 20
COST_BPS, MAX_TURNOVER = 10, 0.2


def settings(size):
    """Pairs of λ and `max_weight`; fewer where one peer's solve takes seconds."""
    return list(product((0.5, 0.85, 0.95), (1.0, 0.05))) if size < 1000 else [(0.85, 0.05)]


def plain_problem(moments, risk_aversion, cap):
    return Problem.of(moments.mean_array, np.array(moments.covariance_array), risk_aversion, 0.0, cap)


def fastest_peer(forms, contenders):
    """`forms` are ways to state one problem, each with our answer in its variables."""
    accurate = {}
    for name, form in contenders or product(PEERS, range(len(forms))):
        problem, optimum = forms[form]
        assert problem.violation(optimum) <= ACCURACY
        x, seconds = timed(PEERS[name](problem))
        if problem.violation(x) <= ACCURACY and abs(problem.objective(x) - problem.objective(optimum)) <= ACCURACY:
            accurate[name, form] = seconds
    best = min(accurate, key=accurate.get)
    return best[0], accurate[best], [pair for pair in accurate if accurate[pair] < HOPELESS * accurate[best]]


def races(cases):
    """For each case, our solve and a function from its weights to the forms for the peers.

    A peer that was hopeless on a case at the first size is not tried on it again.
    """
    contenders = {}
    for size in SIZES:
        results = []
        for key, solve, forms in cases(pf.Moments(*universe(size))):
            solution, ours = timed(solve)
            assert solution.certificate.optimal
            peer, theirs, contenders[key] = fastest_peer(forms(solution.weights_array), contenders.get(key))
            results.append(Race(ours, peer, theirs))
        yield row(size, results, 5)


def group_cases(moments):
    """Ten sectors and ten countries, drawn at random, each between 5% and 15%."""
    rng, names = np.random.default_rng(0), np.array(moments.names)
    members = np.vstack([rng.permutation(len(names)) % (GROUPS // 2) == np.c_[: GROUPS // 2] for _ in range(2)])
    limits = [pf.Limit(f"Group {at}", names[inside].tolist(), 0.05, 0.15) for at, inside in enumerate(members)]
    for risk_aversion, cap in settings(len(names)):
        plain = plain_problem(moments, risk_aversion, cap)
        problem = replace(
            plain,
            rows=np.vstack([plain.rows, members]),
            row_lower=np.array([1] + [0.05] * GROUPS),
            row_upper=np.array([1] + [0.15] * GROUPS),
        )
        solve = partial(pf.optimize, moments, pf.RiskAversion(risk_aversion), pf.Constraints(0.0, cap, limits))
        yield (risk_aversion, cap), solve, lambda x, problem=problem: [(problem, x)]


def trading_cases(moments):
    """From equal weights in 40 assets, and in all of them."""
    size = len(moments)
    for count, (risk_aversion, cap) in product((40, size), settings(size)):
        held = np.zeros(size)
        held[np.random.default_rng(0).choice(size, count, replace=False)] = 1 / count
        holdings = {name: weight for name, weight in zip(moments.names, held.tolist(), strict=True) if weight}
        rules = pf.Constraints(max_weight=cap, max_turnover=MAX_TURNOVER)
        solve = partial(
            pf.optimize, moments, pf.RiskAversion(risk_aversion), rules, holdings=holdings, cost_bps=COST_BPS
        )
        plain = plain_problem(moments, risk_aversion, cap)
        rate = COST_BPS / 1e4 * np.abs(plain.c).max() / np.abs(moments.mean_array).max()
        yield (count == size, risk_aversion, cap), solve, partial(trading_forms, plain, held, rate)


def trading_forms(plain, held, rate, x):
    """Purchases equal sales, so a peer needs only one more variable for each asset held: how much of it is sold."""
    size, owned = len(held), np.flatnonzero(held)
    sale, sold = np.eye(size)[:, owned], np.maximum(held - x, 0)[owned]
    on_sales = np.append(np.zeros(size), np.ones(len(owned)))
    upper = np.append(plain.upper, held[owned])
    beside_weights = Problem(
        np.append(plain.c, np.zeros(len(owned))) + 2 * rate * on_sales,
        np.pad(plain.q, (0, len(owned))),
        np.zeros(len(upper)),
        upper,
        np.vstack([1 - on_sales, on_sales, np.hstack([sale.T, np.eye(len(owned))])]),
        np.concatenate([[1, -np.inf], held[owned]]),
        np.concatenate([[1, MAX_TURNOVER], np.full(len(owned), np.inf)]),
    )
    change = np.hstack([np.eye(size), -sale])
    beside_purchases = Problem(
        (plain.c + plain.q @ held) @ change + 2 * rate * on_sales,
        change.T @ plain.q @ change,
        np.zeros(len(upper)),
        upper - np.pad(held, (0, len(owned))),
        np.vstack([change.sum(axis=0), on_sales]),
        np.array([0, -np.inf]),
        np.array([0, MAX_TURNOVER]),
    )
    return [(beside_weights, np.append(x, sold)), (beside_purchases, np.append(np.maximum(x - held, 0), sold))]


def their_max_sharpe(mean, covariance, cap):
    """With Clarabel: its default solver is slower here, and gives up on 2,000 assets."""
    return EfficientFrontier(mean, covariance, weight_bounds=(0, cap), solver="CLARABEL").max_sharpe(risk_free_rate=0)


def sharpe_races(size):
    mean, covariance = universe(size)
    moments = pf.Moments(mean, covariance)
    for cap in dict.fromkeys(cap for _, cap in settings(size)):
        solution, ours = timed(partial(pf.optimize, moments, pf.MaxSharpe(), pf.Constraints(max_weight=cap)))
        weights, theirs = timed(partial(their_max_sharpe, mean, covariance, cap))
        assert solution.certificate.optimal
        assert np.abs(np.fromiter(weights.values(), float) - solution.weights_array).max() < 1e-3
        yield Race(ours, "PyPortfolioOpt", theirs)


def main():
    print_table(f"With {GROUPS} group limits", HEADER, races(group_cases))
    print_table(
        f"With costs of {COST_BPS} bp and a turnover of at most {MAX_TURNOVER:.0%}", HEADER, races(trading_cases)
    )
    print_table("Maximum Sharpe", HEADER, (row(size, list(sharpe_races(size)), 30) for size in SIZES))


if __name__ == "__main__":
    main()
