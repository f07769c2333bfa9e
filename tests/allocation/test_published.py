"""The published frontiers: OR-Library's without limits, and Cesarone, Scozzari and Tardella's with few holdings."""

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
