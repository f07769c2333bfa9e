"""The frontier: exact ends, even steps, no repeated or dominated point, and a λ that gives each point back."""

import json

import numpy as np
import pytest

import portfolio as pf
from tests.allocation.cases import market, solvable_case
from tests.allocation.oracle import Oracle

POINTS = 7


def frontier_case(seed):
    return solvable_case(seed, ["risk-aversion"]).but(objective=pf.RiskAversion(0))


def check_frontier(case):
    frontier = pf.efficient_frontier(case.moments, case.constraints, POINTS, **case.keywords)
    boldest, calmest = Oracle(case), Oracle(case.but(objective=pf.MinVariance()))
    unit = boldest.unit
    returns, risks = np.array([point.net_return for point in frontier]) / unit, frontier.volatilities / unit
    assert len(frontier) in (1, POINTS)
    assert np.diff(returns) == pytest.approx(np.ptp(returns) / (POINTS - 1), abs=1e-9)
    assert (np.diff(returns) > 0).all() and (np.diff(risks) > 0).all()
    assert returns[-1] - case.risk_free / unit == pytest.approx(boldest.highest_gain(), abs=1e-7)
    assert risks[0] ** 2 == pytest.approx(calmest.loss(calmest.best()), abs=1e-8)
    assert (np.diff(frontier.risk_aversions) <= 1e-9).all()
    for point in frontier:
        assert point.certificate.optimal
        assert boldest.violation(point.weights_array) <= 1e-9
        # A point that is best for some λ inside (0, 1) is dominated by none.
        same = Oracle(case.but(objective=pf.RiskAversion(point.risk_aversion)))
        assert same.loss(point.weights_array) <= same.loss(same.best()) + 1e-8


@pytest.mark.parametrize("seed", range(40))
def test_frontiers_under_mixed_rules(seed):
    check_frontier(frontier_case(seed))


def test_of_two_assets_with_the_highest_return_the_top_holds_the_calmest_mix():
    frontier = pf.efficient_frontier(pf.Moments([0.1, 0.1, 0.02], np.diag([0.04, 0.01, 0.001])), points=5)
    assert frontier[-1].weights_array == pytest.approx([0.2, 0.8, 0], abs=1e-12)
    assert frontier.risk_aversions[[0, -1]].tolist() == [1, 0]


@pytest.mark.parametrize("mean", [[0.01, 0.03, 0.1], [0.03, 0.01, 0.1]])
def test_of_two_riskless_assets_the_bottom_holds_the_better(mean):
    bottom = pf.efficient_frontier(pf.Moments(mean, np.diag([0, 0, 0.04])), points=5)[0]
    assert bottom.expected_return == pytest.approx(0.03, abs=1e-9)
    assert bottom.volatility < 1e-8


@pytest.mark.parametrize(
    ("size", "shape", "cap"), [(1, "plain", 1.0), (6, "equal-means", 1.0), (8, "plain", 0.125)], ids=str
)
def test_a_frontier_whose_ends_meet_is_one_point(size, shape, cap):
    frontier = pf.efficient_frontier(market(np.random.default_rng(0), size, shape), pf.Constraints(max_weight=cap))
    assert len(frontier) == 1
    assert "single point" in frontier.warnings[0]


def test_the_table_and_the_document_hold_the_same_points():
    frontier = pf.efficient_frontier(market(np.random.default_rng(1), 4), points=3)
    table, document = frontier.to_frame(), json.loads(json.dumps(frontier.as_dict(), allow_nan=False))
    assert list(table) == ["expected_return", "volatility", "sharpe", "risk_aversion", "A0", "A1", "A2", "A3"]
    assert table["volatility"].tolist() == [point["volatility"] for point in document["points"]]
    assert table["A2"].tolist() == [point["weights"]["A2"] for point in document["points"]]
