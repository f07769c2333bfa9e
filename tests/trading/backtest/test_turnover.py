"""Holdings that are further from the rules than `max_turnover` can mend."""

import numpy as np
import pandas as pd
import pytest

import portfolio as pf
from tests.trading.markets import SHORT, random_prices, replay_share_by_share, run

RULES = pf.Constraints(max_weight=0.25, max_turnover=0.01)


def leaping():
    """Four assets must be held equally. One doubles, to about 40%, so that about 15% must be moved."""
    prices = random_prices(260, 4) ** 0.01
    prices.loc["2019-06-12":, "A"] *= 2
    return prices


def said(result):
    return " | ".join(result.warnings)


def test_holding_on_for_ever_is_owned_up_to():
    result = run(leaping(), pf.MinVariance(), RULES)
    assert [each.kind for each in result.strategy.skipped] == ["infeasible"] * 6
    assert "the last rebalance was on 2019-06-03" in said(result)
    assert 'on_infeasible = "relax"' in said(result)


def test_relaxing_doubles_the_limit_for_that_date_only():
    prices = leaping()
    result = run(prices, pf.MinVariance(), RULES, on_infeasible="relax")
    assert not result.strategy.skipped
    assert "could not hold on 1 date, and was raised to 16% on 2019-06-28" in said(result)
    turnovers = [each.turnover for each in result.rebalances[1:]]
    assert sorted(turnovers)[-2:] == [pytest.approx(0, abs=0.01), pytest.approx(0.15, abs=0.002)]
    pd.testing.assert_series_equal(
        result.equity, replay_share_by_share(prices, result.as_dict()), check_names=False, check_freq=False, rtol=1e-9
    )


@pytest.mark.parametrize("limit", [0, 0.02])
def test_the_money_from_a_delisting_is_invested_again(limit):
    prices = random_prices(260, 3)
    prices.loc["2019-06-05":, "A"] = np.nan
    result = run(prices, pf.MinVariance(), pf.Constraints(max_turnover=limit), on_infeasible="relax")
    assert not result.strategy.skipped
    assert result.strategy.weights.iloc[-1][["B", "C"]].sum() == pytest.approx(1)


def test_no_other_rule_is_relaxed():
    prices = leaping()
    prices.loc["2019-06-05":, "B"] = np.nan
    result = run(prices, pf.MinVariance(), RULES, on_infeasible="relax")
    assert len(result.strategy.skipped) == 6
    assert all("max_weight" in each.reason for each in result.strategy.skipped)


def test_the_winner_of_a_sweep_is_relaxed_as_its_trial_was():
    data, strategy = pf.MarketData.from_prices(leaping()), pf.Strategy(SHORT, pf.MinVariance(), RULES)
    result = pf.sweep([pf.Variant({}, data, strategy, backtest=pf.Backtest(on_infeasible="relax"))])
    assert not result.backtest.strategy.skipped


def test_time_in_cash_before_the_first_portfolio_is_named():
    prices = random_prices(260, 4)
    prices.iloc[:60, 0] = np.nan
    estimate = pf.Estimate(lookback=60, min_history=50)  # A has that many returns on 4 June.
    result = run(prices, pf.MinVariance(), pf.Constraints(max_weight=0.3), estimate=estimate)
    assert "all cash until 2019-07-01" in said(result)
