"""Shadow prices and entry returns, each checked by solving again with the rule or the return moved."""

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

import portfolio as pf
from tests.allocation.cases import Case, market, solvable_case

STEP = 1e-6


def priced_case(seed):
    return solvable_case(seed, shapes=("plain", "tied-means", "duplicated"), sizes=(3, 5, 8, 12), scales=(1,))


def table(given, names, fill):
    return {name: given.get(name, fill) if isinstance(given, dict) else given for name in names}


def with_room(case, name, room):
    """Each way in which a user could give the rule that much more room."""
    rules, names = case.constraints, case.moments.names
    lows, highs = table(rules.min_weight, names, 0.0), table(rules.max_weight, names, 1.0)

    def changed(**changes):
        return case.but(constraints=replace(rules, **changes))

    if name == "target":
        step = room if isinstance(case.objective, pf.TargetVolatility) else -room
        return [case.but(objective=replace(case.objective, target=case.objective.target + step))]
    if name == "max_weight":
        return [changed(max_weight={asset: high + room for asset, high in highs.items()})]
    if name == "min_weight":
        return [changed(min_weight={asset: low and low - room for asset, low in lows.items()})]
    if name == "frozen":
        for asset in rules.frozen:
            held = case.holdings.get(asset, 0.0)
            lows[asset], highs[asset] = max(lows[asset], held - room), min(highs[asset], held + room)
        return [changed(frozen=(), min_weight=lows, max_weight=highs)]
    if name in ("budget", "min_cash", "max_cash"):
        most_cash = max(rules.min_cash, 0) if rules.max_cash is None else rules.max_cash
        more, less = changed(min_cash=rules.min_cash - room, max_cash=most_cash), changed(max_cash=most_cash + room)
        return [more, less]
    if name.startswith("max_"):
        return [changed(**{name: getattr(rules, name) + room})]
    return [changed(limits=[widened(limit, room) if limit.name == name else limit for limit in rules.limits])]


def widened(limit, room):
    low, high = (None if side is None else side + step for side, step in ((limit.min, -room), (limit.max, room)))
    return replace(limit, min=low, max=high)


def loss(solution):
    maximised = isinstance(solution.objective, pf.MaxSharpe | pf.TargetVolatility)
    return -solution.objective_value if maximised else solution.objective_value


def check_prices(case, solution):
    """Every rule has the price that it shows, and one that is not listed has none."""
    rules = case.constraints
    # The Sharpe ratio of a market-neutral portfolio jumps when its budget moves, as a tiny one can then be long-only.
    jumps = {"budget"} if isinstance(case.objective, pf.MaxSharpe) and not rules.budget else set()
    prices = {binding.name: binding.shadow_price for binding in solution.binding}
    stated = [name for name in ("max_turnover", "max_leverage", "max_tracking_error") if getattr(rules, name)]
    stated += ["target"] * (getattr(case.objective, "target", None) is not None) + ["frozen"] * bool(rules.frozen)
    for name in {*prices, *stated, "min_weight", "max_weight", *(limit.name for limit in rules.limits)} - jumps:
        near, far = (
            max(loss(solution) - loss(looser.solve()) for looser in with_room(case, name, room)) / room
            for room in (STEP, 2 * STEP)
        )
        assert prices.get(name, 0.0) == pytest.approx(2 * near - far, rel=1e-3, abs=1e-5), name


def check_entries(case, solution):
    def solved_at(asset, expected):
        mean = case.moments.mean.copy()
        mean[asset] = expected
        return case.with_mean(mean).solve()

    for asset, entry in solution.entry_returns.items():
        if np.isnan(entry):
            assert loss(solved_at(asset, 1.0)) >= loss(solution) - 1e-9, asset
            continue
        assert solved_at(asset, entry + 1e-4).weights[asset] > 0, asset
        if entry > case.moments.mean[asset] + 1e-4:
            assert solved_at(asset, entry - 1e-4).weights[asset] <= 1e-9, asset


@pytest.mark.parametrize("seed", range(64))
def test_each_price_is_what_moving_its_rule_gains(seed):
    case = priced_case(seed)
    check_prices(case, case.solve())


@pytest.mark.parametrize("seed", range(48))
def test_an_asset_enters_just_above_its_entry_return_and_not_below(seed):
    case = priced_case(seed)
    check_entries(case, case.solve())


def test_a_price_by_hand_and_in_words():
    """With A at its cap c, the loss is −½ (0.1 c + 0.04 (1 − c)) + ½ (0.04 c² + 0.04 (1 − c)²): slope −0.022 at 0.6."""
    moments = pf.Moments(pd.Series({"A": 0.10, "B": 0.04}), 0.04 * np.eye(2))
    (binding, _) = sorted(
        pf.optimize(moments, pf.RiskAversion(0.5), pf.Constraints(limits=[pf.Limit("Tech", ["A"], max=0.6)])).binding,
        key=lambda binding: binding.name,
    )
    assert binding.shadow_price == pytest.approx(0.022, abs=1e-12)
    assert binding.explanation == (
        "Tech ≤ 60% binds: at this rate, one more point of room (61%) is worth 0.044 points of risk-adjusted return"
    )


@pytest.mark.parametrize(
    ("unit", "room"), [(1.5, "0.01 more room (0.91)"), (100, "1 more room (61)"), (2e10, "1e+08 more room (1.21e+10)")]
)
def test_a_limit_on_numbers_is_priced_for_a_step_of_its_own_size(unit, room):
    moments = pf.Moments(pd.Series({"A": 0.10, "B": 0.04}), 0.04 * np.eye(2))
    rules = pf.Constraints(limits=[pf.Limit("score", {"A": unit}, max=0.6 * unit)])
    assert any(room in rule.explanation for rule in pf.optimize(moments, pf.RiskAversion(0.5), rules).binding)


def test_of_a_limit_stated_twice_neither_is_worth_moving_alone():
    limits = [pf.Limit(name, ["A"], max=0.6) for name in ("Once", "Twice")]
    moments = pf.Moments(pd.Series({"A": 0.10, "B": 0.04}), 0.04 * np.eye(2))
    binding = {
        rule.name: rule for rule in pf.optimize(moments, pf.RiskAversion(0.5), pf.Constraints(limits=limits)).binding
    }
    assert binding["Once"].shadow_price == binding["Twice"].shadow_price == 0
    assert binding["Once"].explanation.endswith("would gain nothing by itself")


@pytest.mark.parametrize(
    "objective",
    [pf.RiskAversion(0.5), pf.MinVariance(), pf.MaxSharpe(), pf.MinTrackingError(), pf.MinCVaR(), pf.MeanCVaR()],
    ids=lambda objective: objective.kind,
)
def test_each_capped_asset_has_the_price_of_its_own_cap(objective):
    case = Case(market(np.random.default_rng(2), 8), objective)
    rules = pf.Constraints(max_weight=0.15, benchmark={"A0": 0.5, "A1": 0.5})
    solution = case.but(constraints=rules).solve()
    (caps,) = (binding for binding in solution.binding if binding.name == "max_weight")
    assert set(caps.assets) == set(solution.weights.index[solution.weights == 0.15])
    for asset, price in caps.assets.items():
        looser = case.but(constraints=replace(rules, max_weight={"default": 0.15, asset: 0.15 + STEP})).solve()
        assert price == pytest.approx((loss(solution) - loss(looser)) / STEP, rel=1e-3, abs=1e-6)


def test_shares_of_risk_are_each_weight_times_its_effect_on_volatility():
    moments = market(np.random.default_rng(4), 10)
    solution = pf.optimize(moments, pf.RiskAversion(0.7), pf.Constraints(min_weight=-0.1))
    x, covariance = solution.weights_array, moments.covariance_array
    grown = x + STEP * np.diag(x)
    effects = (np.sqrt(np.einsum("ki,ij,kj->k", grown, covariance, grown)) / solution.volatility - 1) / STEP
    assert solution.risk_shares.to_numpy() == pytest.approx(effects, abs=1e-5)
    assert solution.risk_shares.sum() == pytest.approx(1, abs=1e-12)
