"""A wrong value, a misspelt name and a combination that is not supported are each refused by name."""

import numpy as np
import pandas as pd
import pytest

import portfolio as pf
from tests.allocation.cases import market

NAMES = ["AAPL", "MSFT", "XOM"]
MOMENTS = pf.Moments(pd.Series([0.1, 0.08, 0.05], NAMES), np.diag([0.09, 0.04, 0.05]))
WITH_HISTORY = market(np.random.default_rng(0), 3)
TABLE = pd.DataFrame({"sector": ["Technology", "Technology", "Energy"], "beta": [1.2, np.nan, 0.8]}, NAMES)


def assert_refused(words, call, *arguments, **keywords):
    with pytest.raises(pf.InputError, match=words) as caught:
        call(*arguments, **keywords)
    assert caught.value.exit_code == 2


@pytest.mark.parametrize(
    ("setting", "values", "words"),
    [
        (pf.RiskAversion, {"risk_aversion": 1.01}, "risk_aversion must be between 0 and 1"),
        (pf.RiskAversion, {"risk_aversion": -1e-9}, "risk_aversion must be between 0 and 1"),
        (pf.RiskAversion, {"risk_aversion": np.nan}, "risk_aversion must be a finite number"),
        (pf.RiskAversion, {"risk_aversion": "0.5"}, "risk_aversion must be a number"),
        (pf.RiskAversion, {"l2": -1}, "l2 must be at least 0"),
        (pf.RiskAversion, {"holding_period": 0}, "holding_period must be above 0"),
        (pf.TargetReturn, {"target": np.inf}, "target must be a finite number"),
        (pf.TargetVolatility, {"target": -0.1}, "target must be at least 0"),
        (pf.MinCVaR, {"confidence": 95}, "confidence must lie strictly between 0 and 1"),
        (pf.MinCVaR, {"l2": 0.1}, "min-cvar cannot be combined with l2"),
        (pf.EqualWeight, {"l2": 0.1}, "equal-weight cannot be combined with l2"),
        (pf.MinVariance, {"cost_aware": True}, "min-variance cannot be combined with cost_aware"),
        (pf.RiskParity, {"budgets": {"XOM": -1}}, "budgets of XOM must be at least 0"),
        (pf.HierarchicalRiskParity, {"linkage": "nearest"}, "linkage must be"),
        (pf.Constraints, {"max_weight": np.nan}, "max_weight must be a finite number"),
        (pf.Constraints, {"max_weight": {"XOM": "5%"}}, "max_weight of XOM must be a number"),
        (pf.Constraints, {"min_weight": np.inf}, "min_weight must be a finite number"),
        (pf.Constraints, {"max_turnover": -0.1}, "max_turnover must be at least 0"),
        (pf.Constraints, {"max_assets": 2.5}, "max_assets must be a whole number"),
        (pf.Constraints, {"max_assets": 0}, "max_assets must be a whole number"),
        (pf.Constraints, {"frozen": "XOM"}, "frozen must be a list"),
        (pf.Constraints, {"limits": [{"name": "Oil"}]}, "limits must be a list of Limit"),
        (pf.Limit, {"name": "Oil", "assets": ["XOM"]}, "neither min nor max"),
        (pf.Limit, {"name": "Oil", "assets": [], "max": 0.1}, "has no assets"),
        (pf.Limit, {"name": "Oil", "assets": "XOM", "max": 0.1}, "must be a list of assets"),
    ],
)
def test_wrong_values(setting, values, words):
    assert_refused(words, setting, **values)


@pytest.mark.parametrize(
    ("objective", "rules", "keywords"),
    [
        (pf.MinVariance(), {"max_weight": {"APPL": 0.1}}, {}),
        (pf.MinVariance(), {"min_weight": {"aapl": 0.1}}, {}),
        (pf.MinVariance(), {"limits": [pf.Limit("Fruit", ["APPL"], max=0.1)]}, {}),
        (pf.MinVariance(), {"frozen": ["APPL"]}, {"holdings": {"XOM": 1}}),
        (pf.MinVariance(), {}, {"holdings": {"APPL": 1}}),
        (pf.MaxSharpe(), {}, {"cost_bps": {"APPL": 5}}),
        (pf.MinTrackingError({"APPL": 1}), {}, {}),
        (pf.RiskParity({"APPL": 1, "default": 1}), {}, {}),
    ],
)
def test_a_misspelt_asset_suggests_the_nearest(objective, rules, keywords):
    assert_refused("did you mean 'AAPL'", pf.optimize, MOMENTS, objective, pf.Constraints(**rules), **keywords)


@pytest.mark.parametrize(
    ("limit", "table", "words"),
    [
        (pf.Limit("Tecnology", max=0.5), TABLE, "did you mean 'Technology'"),
        (pf.Limit("Enrgy", max=0.5, column="sector"), TABLE, "did you mean 'Energy'"),
        (pf.Limit("Energy", max=0.5, column="sectors"), TABLE, "did you mean 'sector'"),
        (pf.Limit("beta", max=1), TABLE, "has no beta for MSFT"),
        (pf.Limit("Energy", max=0.5), None, "there is no assets table"),
        (pf.Limit("Energy", max=0.5), pd.concat([TABLE, TABLE]), "two rows for AAPL"),
    ],
)
def test_a_limit_that_the_assets_table_cannot_answer(limit, table, words):
    assert_refused(words, pf.optimize, MOMENTS, constraints=pf.Constraints(limits=[limit]), assets=table)


@pytest.mark.parametrize(
    ("objective", "rules", "keywords", "words"),
    [
        (pf.RiskParity(), {"max_assets": 2}, {}, "risk-parity .* max_assets"),
        (pf.EqualWeight(), {"min_holding": 0.1}, {}, "equal-weight .* min_holding"),
        (pf.HierarchicalRiskParity(), {"budget": 0, "min_weight": -1}, {}, "hrp .* budget of 0%"),
        (pf.InverseVolatility(), {}, {"cost_bps": 5}, "inverse-volatility .* cost_bps"),
        (pf.MinVariance(), {}, {"cost_bps": 5}, "min-variance .* cost_bps"),
        (pf.MinCVaR(), {}, {"cost_bps": 5}, "min-cvar .* cost_bps"),
        (pf.MeanCVaR(), {"max_tracking_error": 0.1, "benchmark": "equal"}, {}, "mean-cvar .* max_tracking_error"),
        (pf.MinCVaR(), {}, {"solver": pf.Solver("thesis")}, "min-cvar .* 'thesis'"),
        (pf.MinVariance(), {"max_assets": 2}, {"solver": pf.Solver("barrier")}, "'barrier' .* max_assets"),
        (pf.MinVariance(), {"max_turnover": 0.1}, {}, "max_turnover needs the current holdings"),
        (pf.MinVariance(), {"frozen": ["A0"]}, {}, "frozen needs the current holdings"),
        (pf.MinTrackingError(), {}, {}, "tracking error needs a benchmark"),
        (pf.MinTrackingError("equal"), {"benchmark": {"A0": 1}}, {}, "give only one of them"),
        (pf.RiskParity({"A0": 1}), {}, {}, "no risk budget for A1 and A2"),
        (pf.RiskAversion(0), {"min_weight": -np.inf, "max_weight": np.inf}, {}, "ever larger positions"),
        (pf.MinVariance(), {"max_weight": [0.5, 0.5, 0.5]}, {}, "3 numbers without labels"),
        (pf.MinVariance(), {}, {"holdings": {"A0": 5000}}, "give fractions of the portfolio"),
        (pf.MaxSharpe, {}, {}, "with its brackets"),
        (pf.Constraints(), {}, {}, "pass it as constraints="),
    ],
)
def test_requests_that_are_not_supported(objective, rules, keywords, words):
    assert_refused(words, pf.optimize, WITH_HISTORY, objective, pf.Constraints(**rules), **keywords)


def test_cvar_needs_past_returns():
    assert_refused("CVaR needs past returns", pf.optimize, MOMENTS, pf.MinCVaR())


@pytest.mark.parametrize("objective", [pf.RiskParity(), pf.HierarchicalRiskParity(), pf.InverseVolatility()])
def test_a_recipe_cannot_divide_by_no_risk(objective):
    assert_refused("A2 has none", pf.optimize, market(np.random.default_rng(0), 3, "riskless"), objective)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"constraints": pf.Constraints(max_assets=2)}, "frontier cannot be combined with max_assets"),
        ({"constraints": pf.Constraints(min_holding=0.1)}, "frontier cannot be combined with min_holding"),
        ({"solver": pf.Solver("thesis")}, "frontier cannot be combined with solver.method"),
        ({"points": 1}, "points must be a whole number"),
    ],
)
def test_frontiers_that_are_not_supported(keywords, words):
    assert_refused(words, pf.efficient_frontier, MOMENTS, **keywords)


def test_cost_aware_without_a_cost_is_not_passed_over_in_silence():
    objective, holdings = pf.RiskAversion(cost_aware=True), {MOMENTS.names[0]: 1.0}
    assert "cost_aware charges nothing" in pf.optimize(MOMENTS, objective, holdings=holdings).warnings[0]
    assert not pf.optimize(MOMENTS, objective, holdings=holdings, cost_bps=10).warnings
