"""What each rule means, on cases small enough to work out by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

import portfolio as pf
from tests.allocation.cases import KINDS, market, solvable_case

NAMES = ["A", "B", "C", "D"]
MOMENTS = pf.Moments(pd.Series([0.12, 0.10, 0.06, 0.01], NAMES), 0.04 * np.eye(4), left_out=["NEW"])
TABLE = pd.DataFrame(
    {"sector": ["Tech", "tech ", "Oil", "Bonds"], "country": ["US", "DE", "US", "DE"], "beta": [2, 1.5, 0.5, 0]}, NAMES
)[::-1]
BOLDEST = pf.RiskAversion(0)


def boldest(*limits, assets=TABLE, **rules):
    return pf.optimize(MOMENTS, BOLDEST, pf.Constraints(limits=limits, **rules), assets=assets)


def assert_weights(solution, expected):
    assert solution.weights.tolist() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("limits", "weights"),
    [
        ([pf.Limit("Mine", ["A", "B", "NEW"], max=0.3)], [0.3, 0, 0.7, 0]),
        ([pf.Limit("Spread", {"A": 1, "B": -1}, max=0.2)], [0.6, 0.4, 0, 0]),
        ([pf.Limit("TECH", max=0.3)], [0.3, 0, 0.7, 0]),
        ([pf.Limit("sector", max=0.4)], [0.4, 0, 0.4, 0.2]),
        ([pf.Limit("Tech", max=0.6), pf.Limit("US", max=0.5)], [0.1, 0.5, 0.4, 0]),
        ([pf.Limit("beta", min=0.25, max=0.25)], [0, 0, 0.5, 0.5]),
    ],
    ids=["list", "coefficients", "label", "every label", "overlapping", "numbers"],
)
def test_ways_to_state_a_limit(limits, weights):
    assert_weights(boldest(*limits), weights)


@pytest.mark.parametrize("unit", [1e-10, 1e12])
@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_the_unit_of_a_limit_changes_only_its_price(seed, unit):
    case = solvable_case(seed, shapes=("plain",), sizes=(12,), scales=(1,), wanted=lambda case: case.constraints.limits)
    limits = [
        pf.Limit(
            limit.name,
            {name: unit * coefficient for name, coefficient in limit.assets.items()},
            *(side and unit * side for side in (limit.min, limit.max)),
        )
        for limit in case.constraints.limits
    ]
    plain, scaled = case.solve(), case.but(constraints=replace(case.constraints, limits=limits)).solve()
    assert scaled.objective_value == pytest.approx(plain.objective_value, abs=1e-9)
    assert scaled.broken_rules(scaled.weights) == ()
    prices = [{rule.name: rule.shadow_price for rule in solution.binding} for solution in (plain, scaled)]
    for limit in limits:
        assert unit * prices[1].get(limit.name, 0) == pytest.approx(prices[0].get(limit.name, 0), rel=1e-3, abs=1e-7)


@pytest.mark.parametrize(("unit", "advice"), [(1e-10, "2e-10"), (1e12, r"2e\+12")])
def test_a_limit_in_any_unit_is_met_by_a_recipe_and_mended_when_impossible(unit, advice):
    table = TABLE.assign(size=unit * TABLE["beta"])
    rules = pf.Constraints(limits=[pf.Limit("size", max=0.9995 * unit)])
    weights = pf.optimize(MOMENTS, pf.EqualWeight(), rules, assets=table).weights
    assert weights @ TABLE["beta"] == pytest.approx(0.9995, abs=1e-12)
    with pytest.raises(pf.InfeasibleError, match=f"lower size to at most {advice}"):
        boldest(pf.Limit("size", min=2.345 * unit), assets=table)


def test_exposures_show_where_each_limit_stands():
    exposures = boldest(pf.Limit("country", max=0.75), pf.Limit("beta", min=1)).exposures
    assert [(one.name, one.min, one.max, one.is_share) for one in exposures] == [
        ("DE", None, 0.75, True),
        ("US", None, 0.75, True),
        ("beta", 1, None, False),
    ]
    assert [one.value for one in exposures] == pytest.approx([0.25, 0.75, 1.875])


def test_an_asset_without_a_label_is_warned_of():
    assert "no sector for A" in boldest(pf.Limit("Tech", max=0.3), assets=TABLE.drop("A")).warnings[0]


def test_a_label_in_two_columns_needs_its_column():
    table = TABLE.assign(listing=["US", "US", "US", "DE"])
    with pytest.raises(pf.InputError, match="could mean the column country or listing"):
        boldest(pf.Limit("US", max=0.5), assets=table)
    assert_weights(boldest(pf.Limit("US", min=0.5, column="listing"), assets=table), [0.5, 0.5, 0, 0])


@pytest.mark.parametrize(
    ("rules", "weights"),
    [
        ({"max_weight": {"A": 0.1, "default": 0.5}}, [0.1, 0.5, 0.4, 0]),
        ({"max_weight": pd.Series({"B": 0.2, "A": 0.1})}, [0.1, 0.2, 0.7, 0]),
        ({"min_weight": -1, "max_leverage": 1.6}, [1, 0.3, 0, -0.3]),
        ({"min_weight": -0.4, "max_weight": 0.4, "budget": 0, "max_leverage": 1}, [0.4, 0.1, -0.1, -0.4]),
        ({"budget": 0.5}, [0.5, 0, 0, 0]),
        ({"min_cash": -0.5}, [1, 0.5, 0, 0]),
    ],
    ids=["default", "series", "130/30", "neutral", "half", "borrowing"],
)
def test_bounds_leverage_and_budget(rules, weights):
    assert_weights(boldest(**rules), weights)


def test_cash_earns_the_risk_free_rate():
    """With cash free, each weight is (1 − λ)(μ − r) / 2λσ²."""
    solution = pf.optimize(MOMENTS, pf.RiskAversion(0.8), pf.Constraints(max_cash=1), risk_free=0.02)
    assert_weights(solution, [0.3125, 0.25, 0.125, 0])
    assert solution.cash == pytest.approx(0.3125)
    assert solution.expected_return == pytest.approx(0.3125 * 0.12 + 0.25 * 0.10 + 0.125 * 0.06 + 0.3125 * 0.02)
    assert solution.entry_returns.to_dict() == pytest.approx({"D": 0.02})


def test_turnover_is_half_the_sum_of_the_changes():
    solution = pf.optimize(MOMENTS, BOLDEST, pf.Constraints(max_turnover=0.2), holdings={"C": 0.5, "D": 0.5})
    assert_weights(solution, [0.2, 0, 0.5, 0.3])
    assert solution.turnover == pytest.approx(0.2)


@pytest.mark.parametrize(("cost_bps", "years", "trades"), [(99, 1, True), (101, 1, False), (51, 0.5, False)])
def test_a_trade_is_made_only_if_it_earns_both_its_costs(cost_bps, years, trades):
    solution = pf.optimize(MOMENTS, pf.RiskAversion(0, holding_period=years), holdings={"B": 1}, cost_bps=cost_bps)
    assert solution.weights.tolist() == [trades, not trades, 0, 0]
    assert solution.trading_cost == pytest.approx(2 * trades * cost_bps / 1e4)
    assert solution.net_return == pytest.approx(0.12 - 0.0198 if trades else 0.10)


def test_an_untradable_position_stays_even_outside_its_bounds():
    solution = pf.optimize(MOMENTS, BOLDEST, pf.Constraints(max_weight=0.4), holdings={"D": 0.5}, untradable=["D"])
    assert_weights(solution, [0.4, 0.1, 0, 0.5])
    assert "D cannot be traded" in solution.warnings[0]


@pytest.mark.parametrize(
    ("frozen", "weights", "word"), [([], [0.3, 0, 0, 0.7], "sold"), (["NEW"], [0.3, 0, 0, 0.5], "kept")]
)
def test_a_position_without_estimates_is_sold_unless_frozen(frozen, weights, word):
    rules = pf.Constraints(max_turnover=0.3, frozen=frozen)
    solution = pf.optimize(MOMENTS, BOLDEST, rules, holdings={"NEW": 0.2, "D": 0.8})
    assert_weights(solution, weights)
    assert solution.cash == 0 and word in solution.warnings[0]


@pytest.mark.parametrize(
    ("benchmark", "weights"),
    [("equal", [0.25] * 4), ("beta", [0.5, 0.375, 0.125, 0]), ({"C": 0.3, "B": 0.7}, [0, 0.7, 0.3, 0])],
)
def test_ways_to_state_a_benchmark(benchmark, weights):
    solution = pf.optimize(MOMENTS, pf.MinTrackingError(benchmark), assets=TABLE)
    assert_weights(solution, weights)
    assert solution.tracking_error < 1e-12


@pytest.mark.parametrize("objective", [pf.MinTrackingError(), BOLDEST], ids=lambda objective: objective.kind)
def test_tracking_error_to_an_index_is_that_of_the_past_returns(objective):
    rng = np.random.default_rng(0)
    past = market(rng, 9)
    index = past.scenarios @ rng.dirichlet(np.ones(9)) + rng.normal(0, 0.002, len(past.scenarios))
    moments = pf.Moments(past.mean, past.covariance, scenarios=past.scenarios, benchmark=index, periods_per_year=52)
    solution = pf.optimize(moments, objective, pf.Constraints(max_tracking_error=0.03))
    realised = np.std(past.scenarios @ solution.weights_array - index, ddof=1) * 52**0.5
    assert solution.tracking_error == pytest.approx(realised, rel=1e-9)
    assert realised == pytest.approx(0.03) if objective is BOLDEST else realised < 0.016


def test_a_ceiling_written_in_percent_is_doubted():
    assert "for 15% write 0.15" in boldest(max_weight=15).warnings[0]
    assert "for 25% write 0.25" in boldest(pf.Limit("Tech", max=25)).warnings[0]


def test_other_weights_are_checked_against_the_rules():
    solution = boldest(pf.Limit("Tech", max=0.3), max_weight=0.7)
    assert solution.broken_rules(solution.weights) == ()
    assert solution.broken_rules({"A": 0.31, "C": 0.71}) == (
        "Tech ≤ 30% is broken, at 31%",
        "max_weight 70% is broken by C at 71%",
    )


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_a_solution_is_strict_json_with_a_line_for_each_asset(seed):
    case = solvable_case(seed)
    document = json.loads(json.dumps(case.solve().as_dict(), allow_nan=False))
    assert list(document["weights"]) == case.moments.names
    assert sorted([*document["risk_shares"], *document["entry_returns"]]) == sorted(case.moments.names)
