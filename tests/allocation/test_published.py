"""The published frontiers: OR-Library's without limits, and Cesarone, Scozzari and Tardella's with few holdings."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import portfolio as pf

PROBLEMS = pytest.mark.parametrize("name", ["or-library-port1", "or-library-port3", "or-library-port5"])


def read(shared, name, answers):
    folder = shared / "data" / name
    mean, covariance = (pd.read_csv(folder / f"{part}.csv", index_col=0) for part in ("mean", "covariance"))
    return pf.Moments(mean, covariance), pd.read_csv(folder / answers)


@PROBLEMS
def test_every_point_of_the_or_library_frontiers(shared, name):
    moments, published = read(shared, name, "frontier.csv")
    solutions = [pf.optimize(moments, pf.TargetReturn(mean)) for mean in published["mean"]]
    weights = np.array([solution.weights_array for solution in solutions])
    assert len(solutions) == 2000
    assert all(solution.certificate.optimal for solution in solutions)
    assert [solution.volatility**2 for solution in solutions] == pytest.approx(published["variance"].tolist(), rel=2e-6)
    assert ((weights == 0) | ((weights > 1e-12) & (weights <= 1))).all()
    assert np.abs(weights.sum(axis=1) - 1).max() <= 1e-11


@PROBLEMS
def test_the_traced_frontier_has_the_published_ends(shared, name):
    moments, published = read(shared, name, "frontier.csv")
    frontier, rising = pf.efficient_frontier(moments, points=50), published[::-1]
    assert frontier.volatilities[[0, -1]] ** 2 == pytest.approx(rising["variance"].to_numpy()[[0, -1]], rel=2e-6)
    assert frontier[-1].weights.max() == 1
    between = np.interp(frontier.expected_returns, rising["mean"], rising["variance"])
    assert frontier.volatilities**2 == pytest.approx(between, rel=2e-5)


def least_variance(moments, mean, holdings):
    solution = pf.optimize(moments, pf.TargetReturn(mean), pf.Constraints(max_assets=holdings))
    assert solution.certificate.optimal
    assert np.count_nonzero(solution.weights) <= holdings
    assert solution.expected_return >= mean - 1e-15
    return solution.volatility**2


# Published figures that no portfolio comes within 0.1% of, as the last test shows: (row, holdings).
UNREACHABLE = [(20, 2), *((28, holdings) for holdings in range(4, 11))]


@pytest.mark.parametrize("holdings", range(2, 11))
def test_few_holdings_are_within_a_thousandth_of_the_published_variance(shared, holdings):
    moments, published = read(shared, "eurostoxx48", "cardinality.csv")
    for at, row in published.iterrows():
        if (at, holdings) not in UNREACHABLE:
            assert least_variance(moments, row["mean"], holdings) <= 1.001 * row[f"k{holdings}"], at


def enumerated(moments, mean, holdings):
    """Lagrange's equations on every set of that many assets, with the mean held and with it free."""
    members = np.array(list(combinations(range(len(moments)), holdings)))
    blocks, means = moments.covariance_array[members[:, :, None], members[:, None, :]], moments.mean_array[members]
    least = np.inf
    for count in range(1, min(holdings, 2) + 1):
        rows = np.stack([np.ones(members.shape), means][:count], axis=1)
        directions = np.linalg.solve(blocks, rows.transpose(0, 2, 1))
        weights = (directions @ np.linalg.solve(rows @ directions, np.array([1, mean][:count]))[:, :, None])[:, :, 0]
        allowed = (weights.min(axis=1) >= 0) & ((weights * means).sum(axis=1) >= mean - 1e-13)
        least = np.einsum("si,sij,sj->s", weights, blocks, weights)[allowed].min(initial=least)
    return least


@pytest.mark.parametrize(("at", "holdings"), UNREACHABLE)
def test_where_the_published_variance_is_unreachable_the_true_optimum_is_found(shared, at, holdings):
    """Shown by trying every set of assets, or by the file's own variance without a limit on their number."""
    moments, published = read(shared, "eurostoxx48", "cardinality.csv")
    row = published.iloc[at]
    if holdings <= 4:
        optimum = min(enumerated(moments, row["mean"], size) for size in range(1, holdings + 1))
    else:
        optimum = row["unlimited"]
    assert optimum > 1.001 * row[f"k{holdings}"]
    assert least_variance(moments, row["mean"], holdings) == pytest.approx(optimum, rel=1e-6)
