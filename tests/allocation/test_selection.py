"""`max_assets` and `min_holding`, against every choice of assets in turn."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

import portfolio as pf
from tests.allocation.cases import KINDS, market, random_case
from tests.allocation.oracle import Oracle


def counted_case(seed, kind=None):
    rng = np.random.default_rng(seed)
    case = random_case(seed, kind, shapes=("plain", "tied-means", "duplicated"), sizes=(3, 4, 5))
    most, least = [(2, 0), (3, 0), (3, 0.15), (4, 0.1), (None, 0.2), (1, 0)][rng.integers(6)]
    return case.but(constraints=replace(case.constraints, max_assets=most, min_holding=least))


def best_of_all_choices(case):
    """The least loss over the convex problems in which each asset is out, long or short."""
    oracle, rules, names = Oracle(case), case.constraints, case.moments.names
    lows, highs, least = oracle.each(rules.min_weight), oracle.each(rules.max_weight, 1.0), rules.min_holding
    options = []
    for name, low, high, held in zip(names, lows, highs, oracle.held, strict=True):
        spans = [(0, 0), (least, np.inf), (-np.inf, -least)] if least else [(0, 0), (-np.inf, np.inf)]
        spans = [(held, held)] if name in rules.frozen else spans
        options.append([(max(low, a), min(high, b)) for a, b in spans if max(low, a) <= min(high, b)])
    losses = [np.inf]
    for spans in product(*options):
        lowest, highest = np.sum(spans, axis=0)
        within_budget = rules.max_cash is not None or lowest - 1e-9 <= rules.budget <= highest + 1e-9
        if within_budget and sum(span != (0, 0) for span in spans) <= (rules.max_assets or len(names)):
            low, high = (dict(zip(names, side, strict=True)) for side in zip(*spans, strict=True))
            losses.append(convex_loss(case.but(constraints=replace(rules.convex(), min_weight=low, max_weight=high))))
    return min(losses)


def convex_loss(case):
    try:
        return Oracle(case).loss(case.solve().weights_array)
    except pf.InfeasibleError:
        return np.inf


def check_against_all_choices(case):
    best, rules = best_of_all_choices(case), case.constraints
    if best == np.inf:
        with pytest.raises(pf.InfeasibleError) as caught:
            case.solve()
        assert "could not show" not in str(caught.value)
        return
    solution = case.solve()
    held = solution.weights[solution.weights != 0]
    assert solution.certificate.optimal
    assert len(held) <= (rules.max_assets or len(held))
    assert (held.drop(list(rules.frozen), errors="ignore").abs() >= rules.min_holding).all()
    assert Oracle(case).violation(solution.weights_array) <= 1e-9
    assert Oracle(case).loss(solution.weights_array) == pytest.approx(best, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_of_all_choices(kind, seed):
    check_against_all_choices(counted_case(100 * KINDS.index(kind) + seed, kind))


@pytest.mark.parametrize("objective", [pf.MinVariance(), pf.MaxSharpe()], ids=lambda objective: objective.kind)
def test_a_search_cut_short_says_so_and_its_gap_covers_the_true_optimum(objective):
    moments, rules = market(np.random.default_rng(7), 30), pf.Constraints(max_assets=5)
    short, again = (pf.optimize(moments, objective, rules, solver=pf.Solver(search_budget=10)) for _ in range(2))
    full = pf.optimize(moments, objective, rules, solver=pf.Solver(search_budget=10**6))
    assert short.certificate.status == "not-proved" and short.tradable
    assert "search_budget" in short.verdict
    assert full.certificate.optimal
    assert abs(short.objective_value - full.objective_value) <= short.certificate.gap
    assert short.weights.equals(again.weights)


def test_one_more_asset_is_priced_by_searching_again():
    moments = market(np.random.default_rng(8), 12)
    three, four = (pf.optimize(moments, pf.MinVariance(), pf.Constraints(max_assets=most)) for most in (3, 4))
    assert three.binding[0].name == "max_assets"
    assert three.binding[0].shadow_price == pytest.approx(three.volatility**2 - four.volatility**2)
    assert three.entry_returns.isna().all()


def test_too_many_positions_to_sell_within_the_turnover_are_refused_among_hundreds_of_assets():
    """Forty equal positions become thirty only by selling ten, a quarter of the portfolio."""
    moments = market(np.random.default_rng(9), 300)
    rules = pf.Constraints(max_weight=0.1, max_assets=30, max_turnover=0.1)
    with pytest.raises(pf.InfeasibleError, match=r"max_turnover to at least 25%.* max_assets to at least 36") as caught:
        pf.optimize(moments, pf.MaxSharpe(), rules, holdings=dict.fromkeys(moments.names[:40], 0.025))
    assert caught.value.rules == ("max_turnover", "max_assets")


def test_a_frozen_position_takes_a_place_but_may_be_small():
    moments = pf.Moments(pd.Series([0.01, 0.1, 0.09, 0.08], list("ABCD")), 0.04 * np.eye(4))
    rules = pf.Constraints(max_assets=3, min_holding=0.2, frozen=["A"])
    weights = pf.optimize(moments, pf.RiskAversion(0.9), rules, holdings={"A": 0.01, "D": 0.99}).weights
    assert weights[weights != 0].index.tolist() == ["A", "B", "C"]
    assert weights["A"] == 0.01
