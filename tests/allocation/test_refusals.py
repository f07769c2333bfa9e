"""Requests without an answer: the fewest rules that conflict, the least change that mends them, what is in reach."""

import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

import portfolio as pf
from tests.allocation.cases import Case, market, random_case
from tests.allocation.oracle import Oracle

MOMENTS = pf.Moments(
    pd.Series({"GOV": 0.02, "CORP": 0.03, "XOM": 0.10, "AAPL": 0.12}), np.diag([0.0025, 0.0036, 0.09, 0.16])
)
BONDS, ENERGY = pf.Limit("Bonds", ["GOV", "CORP"], min=0.6), pf.Limit("Energy", ["XOM"], max=0.9)
EQUITIES = pf.Limit("Equities", ["XOM", "AAPL"], min=0.5)
MEND = re.compile(
    r"(?:raise|lower) (?:the (min|max) of )?(L\d+(?: again)?|max_\w+) to at (least|most) (\S+?)(%?)(?:[,; ]|$)"
)


def refused(objective=None, *, moments=MOMENTS, holdings=None, risk_free=0.0, **rules):
    with pytest.raises(pf.InfeasibleError) as caught:
        pf.optimize(
            moments, objective or pf.RiskAversion(), pf.Constraints(**rules), holdings=holdings, risk_free=risk_free
        )
    assert caught.value.exit_code == 3
    return caught.value


@pytest.mark.parametrize(
    "objective", [pf.RiskAversion(), pf.MaxSharpe(), pf.TargetReturn(0.5), pf.TargetVolatility(0.2), pf.RiskParity()]
)
def test_a_conflict_leaves_out_the_rules_that_have_no_part_in_it(objective):
    error = refused(objective, limits=[BONDS, ENERGY, EQUITIES])
    assert error.rules == ("Bonds", "Equities", "budget")
    assert str(error) == (
        "Bonds ≥ 60%, Equities ≥ 50% and the budget (100%) cannot all hold; lower Bonds to at most 50%, "
        "lower Equities to at most 40% or raise the budget to at least 110%"
    )


def test_a_frontier_is_refused_in_the_same_words():
    with pytest.raises(pf.InfeasibleError) as caught:
        pf.efficient_frontier(MOMENTS, pf.Constraints(limits=[BONDS, ENERGY, EQUITIES]))
    assert str(caught.value) == str(refused(limits=[BONDS, ENERGY, EQUITIES]))


def test_of_two_conflicts_the_smaller_is_named():
    limits = [BONDS, EQUITIES, ENERGY, pf.Limit("Oil", ["XOM"], min=0.95)]
    error = refused(limits=limits)
    assert error.rules == ("Energy", "Oil")
    assert str(error).endswith("other rules conflict as well")


@pytest.mark.parametrize(
    ("rules", "names", "words"),
    [
        ({"max_weight": 0.2}, ("max_weight", "budget"), "can invest only 80%.*raise max_weight to at least 25%"),
        ({"min_weight": 0.3}, ("min_weight", "budget"), "needs 120%.*lower min_weight to at most 25%"),
        ({"min_weight": {"XOM": 0.5}, "max_weight": 0.4}, ("min_weight", "max_weight"), "min_weight of XOM"),
        ({"limits": [pf.Limit("Oil", ["XOM"], 0.3, 0.2)]}, ("Oil",), "lower the min of Oil to at most 20%"),
        ({"max_leverage": 0.8}, ("max_leverage", "budget"), "raise max_leverage to at least 100%"),
        ({"max_assets": 2, "max_weight": 0.4}, ("max_weight", "max_assets", "budget"), "max_assets to at least 3"),
        ({"min_holding": 0.4, "max_weight": 0.45}, ("max_weight", "min_holding", "budget"), "to at most 33.33%"),
        (
            {"max_weight": 0.4, "max_turnover": 0.1, "holdings": {"XOM": 1.0}},
            ("max_weight", "max_turnover"),
            "raise max_turnover to at least 60%",
        ),
        (
            {"limits": [ENERGY], "frozen": ["XOM", "GOV"], "holdings": {"XOM": 0.95, "GOV": 0.05}},
            ("Energy", "frozen"),
            r"the frozen position in XOM \(95%\).*let XOM move by 5 points",
        ),
        (
            {"max_tracking_error": 0.01, "benchmark": {"XOM": 1.0}, "limits": [ENERGY]},
            ("Energy", "max_tracking_error"),
            "raise max_tracking_error to at least 3.0",
        ),
    ],
)
def test_conflicts_of_each_kind_of_rule(rules, names, words):
    error = refused(**rules)
    assert error.rules == names
    assert re.search(words, str(error)), str(error)


def impossible_case(seed):
    """Mixed rules, and limits at random on top until they cannot hold."""
    rng = np.random.default_rng(seed)
    case = random_case(seed, "min-variance", shapes=("plain",), sizes=(3, 5, 8), scales=(1,))
    rules, names = case.constraints, case.moments.names
    case = case.but(constraints=replace(rules, limits=rules.limits[:2]))
    for number in range(2, 100):
        try:
            case.solve()
        except pf.InfeasibleError:
            return case
        members = rng.choice(names, rng.integers(1, len(names)), replace=False).tolist()
        limit = pf.Limit(f"L{number}", members, **{rng.choice(["min", "max"]): int(rng.integers(2, 12)) / 16})
        case = case.but(constraints=replace(case.constraints, limits=[*case.constraints.limits, limit]))
    raise AssertionError("the limits never conflict")


def with_setting(case, name, side, value):
    rules = case.constraints
    if name.startswith("max_"):
        return case.but(constraints=replace(rules, **{name: value}))
    limits = [replace(limit, **{side: value}) if limit.name == name else limit for limit in rules.limits]
    return case.but(constraints=replace(rules, limits=limits))


def check_conflict(case):
    with pytest.raises(pf.InfeasibleError) as caught:
        case.solve()
    named, message, oracle = caught.value.rules, str(caught.value), Oracle(case)
    assert oracle.shortfall(only=named) > 1e-9
    for fewer in combinations(named, len(named) - 1):
        assert oracle.shortfall(only=fewer) <= 1e-8, fewer
    only = named if "other rules conflict" in message else None
    for _, name, bound, number, percent in MEND.findall(message):
        value, (side, back) = float(number) / (100 if percent else 1), ("max", -1) if bound == "least" else ("min", 1)
        assert Oracle(with_setting(case, name, side, value)).shortfall(only) <= 1e-8, name
        less = value + back * (0.0021 * abs(value) + 1e-5)
        assert (name.startswith("max_") and less < 0) or Oracle(with_setting(case, name, side, less)).shortfall(
            only
        ) > 1e-9, name


@pytest.mark.parametrize("seed", range(30))
def test_each_named_rule_is_needed_and_each_advice_is_the_least_that_mends(seed):
    check_conflict(impossible_case(seed))


@pytest.mark.parametrize("seed", range(8))
def test_no_smaller_set_of_limits_conflicts(seed):
    rng = np.random.default_rng(seed)
    moments = market(rng, 8)
    limits = [
        pf.Limit(f"L{at}", rng.choice(moments.names, 2, replace=False), min=rng.uniform(0.3, 0.5)) for at in range(7)
    ]
    named = refused(moments=moments, limits=limits).rules
    oracle = Oracle(Case(moments, pf.MinVariance(), pf.Constraints(limits=limits)))
    assert oracle.shortfall(only=named) > 1e-9
    for fewer in combinations([limit.name for limit in limits], len(named) - 2):
        assert oracle.shortfall(only=(*fewer, "budget")) <= 1e-8


def test_among_many_like_limits_a_rule_that_replaces_several_is_found():
    """Market-neutral with a leverage of 1 allows 50% long, which seven of the twelve floors already exceed."""
    moments = market(np.random.default_rng(0), 12)
    floors = [pf.Limit(f"Floor {name}", [name], min=0.08) for name in moments.names]
    error = refused(moments=moments, limits=floors, budget=0, min_weight=-1, max_leverage=1)
    assert error.rules[-2:] == ("max_leverage", "budget") and len(error.rules) == 9


def test_max_sharpe_when_only_an_asset_alone_beats_the_risk_free_rate():
    error = refused(pf.MaxSharpe(), max_weight=0.25, risk_free=0.08)
    assert str(error).startswith(
        "no feasible portfolio beats the risk-free rate of 8%: the highest expected return within the rules is 6.75%, "
        "although AAPL (12%) alone beats it"
    )


@pytest.mark.parametrize("rules", [{}, {"max_cash": 1.0}, {"max_assets": 2}])
@pytest.mark.parametrize("risk_free", [0.12, 0.2])
def test_max_sharpe_when_nothing_beats_the_risk_free_rate(rules, risk_free):
    message = str(refused(pf.MaxSharpe(), risk_free=risk_free, **rules))
    assert message.startswith("no feasible portfolio beats the risk-free rate") and "alone" not in message


def test_a_target_return_out_of_reach_gives_the_range():
    error = refused(pf.TargetReturn(0.115), max_weight=0.5)
    assert error.rules == ("target", "max_weight", "budget")
    assert "ranges from 2.5% to 11%; lower target to at most 11%, or loosen max_weight 50%" in str(error)
    assert pf.optimize(MOMENTS, pf.TargetReturn(0.11), pf.Constraints(max_weight=0.5)).certificate.optimal


def test_a_target_volatility_out_of_reach_gives_the_range():
    least = (1 / MOMENTS.covariance_array.diagonal()).sum() ** -0.5
    message = str(refused(pf.TargetVolatility(0.03)))
    assert f"ranges from {100 * least:.4g}% to 40%; raise target to at least 3.793%" in message
    assert pf.optimize(MOMENTS, pf.TargetVolatility(0.03793)).volatility == pytest.approx(0.03793)
    assert pf.optimize(MOMENTS, pf.TargetVolatility(least)).volatility == pytest.approx(least, rel=1e-9)


def test_a_target_that_only_the_number_of_holdings_puts_out_of_reach():
    error = refused(pf.TargetVolatility(0.045), max_assets=1)
    assert error.rules == ("target", "max_assets")
    assert "from 5% to 40%" in str(error)


def test_an_iteration_limit_ends_a_solve_without_an_answer():
    with pytest.raises(pf.ConvergenceError, match=r"raise solver\.max_iterations"):
        pf.optimize(market(np.random.default_rng(0), 30), solver=pf.Solver(max_iterations=1))


def test_max_sharpe_without_bounds_is_the_tangent_portfolio_only_where_there_is_one():
    def solve(risk_free, **rules):
        free = pf.Constraints(min_weight=-np.inf, max_weight=np.inf, **rules)
        return pf.optimize(MOMENTS, pf.MaxSharpe(), free, risk_free=risk_free)

    calmest = np.average(MOMENTS.mean, weights=1 / np.diag(MOMENTS.covariance))
    tangent = np.linalg.solve(MOMENTS.covariance, MOMENTS.mean - (calmest - 1e-5))
    assert solve(calmest - 1e-5).weights_array == pytest.approx(tangent / tangent.sum(), rel=1e-6)
    for risk_free, rules in (calmest + 1e-3, {}), (0.2, {}), (0.0, {"budget": 0}):
        with pytest.raises(pf.InputError, match="no best portfolio"):
            solve(risk_free, **rules)


@pytest.mark.parametrize(
    ("side", "rules", "groups", "others", "enough"),
    [
        ({"min": 0.03}, {"max_assets": 8}, 9, {"max_assets"}, 10),
        ({"min": 0.08}, {"max_assets": 18, "max_weight": 0.07}, 10, {"max_assets", "max_weight"}, 20),
        ({"max": 0.11}, {"max_assets": 8}, 10, {"max_assets", "budget"}, 10),
    ],
)
def test_groups_that_need_more_places_are_counted_among_hundreds_of_assets(side, rules, groups, others, enough):
    names, rng = [f"A{at}" for at in range(300)], np.random.default_rng(0)
    moments = pf.Moments(pd.Series(rng.uniform(0.02, 0.1, 300), names), np.diag(rng.uniform(0.02, 0.1, 300)))
    limits = [pf.Limit(f"G{at}", names[at::10], **side) for at in range(10)]
    error = refused(moments=moments, limits=limits, **rules)
    assert {name for name in error.rules if not name.startswith("G")} == others
    assert len(error.rules) == groups + len(others)
    assert f"raise max_assets to at least {enough}" in str(error)
    assert "could not show" not in str(error)
