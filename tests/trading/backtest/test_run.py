import datetime
import gc
import json

import numpy as np
import pandas as pd
import pytest

import portfolio as pf
from tests.trading.markets import SHORT, random_prices, replay_share_by_share, run

LONG_SHORT = pf.Constraints(min_weight=-0.4, max_weight=0.8)
PRICES = random_prices()


@pytest.mark.parametrize("lag", [0, 1, 7])
@pytest.mark.parametrize("every", ["daily", "weekly", "monthly"])
@pytest.mark.parametrize("limits", [pf.Constraints(), LONG_SHORT, pf.Constraints(min_weight=-0.3, budget=0.6)])
def test_equity_agrees_with_a_share_by_share_replay(limits, every, lag):
    result = run(
        PRICES, constraints=limits, trading=pf.Trading(every, 25), data={"risk_free": 0.04}, lag=lag, borrow_fee=0.03
    )
    expected = replay_share_by_share(PRICES, result.as_dict(), cost_bps=25, risk_free=0.04, borrow_fee=0.03)
    np.testing.assert_allclose(result.equity, expected, rtol=1e-11)
    assert result.equity.iloc[0] == 100_000
    first = result.rebalances[0]
    assert result.equity.index[[0, lag]].date.tolist() == [first.decided, first.traded]
    assert any("lag is 0" in warning for warning in result.warnings) == (lag == 0)


def test_equity_agrees_with_bt_without_costs():
    import bt

    result = run(PRICES, constraints=pf.Constraints(max_weight=0.4), trading=pf.Trading(cost_bps=0))
    peer = bt.Strategy("peer", [bt.algos.WeighTarget(result.strategy.weights), bt.algos.Rebalance()])
    test = bt.Backtest(peer, PRICES, initial_capital=100_000.0, integer_positions=False, progress_bar=False)
    test.run()
    np.testing.assert_allclose(result.equity, test.strategy.values.loc[result.equity.index], rtol=1e-9)


@pytest.mark.parametrize(("window", "lookback"), [("rolling", 60), ("expanding", "all")])
def test_each_decision_is_what_optimize_gives_on_that_date(window, lookback):
    for each in run(PRICES, window=window).rebalances:
        history = pf.MarketData.from_prices(PRICES.loc[: str(each.decided)])
        expected = pf.optimize(pf.estimate(history, pf.Estimate(lookback=lookback)))
        np.testing.assert_array_equal(each.weights, expected.weights)
        assert each.predicted_volatility == expected.volatility


def test_so_it_is_where_many_portfolios_are_optimal():
    prices, estimate = random_prices(120, 30), pf.Estimate(covariance="sample", lookback=10)
    rules = pf.Constraints(min_weight=-0.3, max_weight=0.3)
    for each in run(prices, pf.MinVariance(), rules, estimate=estimate).rebalances:
        moments = pf.estimate(pf.MarketData.from_prices(prices).until(each.decided), estimate)
        np.testing.assert_array_equal(each.weights, pf.optimize(moments, pf.MinVariance(), rules).weights)


def drifted(result, place):
    """The weights on the date of decision `place`, from the trade before it."""
    last, this = result.rebalances[place - 1 : place + 1]
    values = last.weights * PRICES.loc[str(this.decided)] / PRICES.loc[str(last.traded)]
    return values / values.sum()


def test_a_turnover_limit_binds_on_the_drifted_weights_and_spares_the_first_purchase():
    result = run(PRICES, constraints=pf.Constraints(max_turnover=0.05))
    assert not result.strategy.skipped
    moves = [(result.rebalances[k].weights - drifted(result, k)).abs().sum() / 2 for k in range(1, 8)]
    assert max(moves) == pytest.approx(0.05, abs=1e-9)


@pytest.mark.parametrize("lag", [2, 5])
def test_a_turnover_limit_counts_from_an_order_that_is_still_waiting(lag):
    rules, estimate = pf.Constraints(max_turnover=0.02), pf.Estimate(lookback=10)
    result = run(PRICES, constraints=rules, estimate=estimate, trading=pf.Trading("daily"), lag=lag)
    assert (result.strategy.weights.diff().abs().sum(axis=1) / 2).max() == pytest.approx(0.02, abs=1e-9)


def test_a_cost_aware_objective_sees_the_drifted_weights():
    result = run(PRICES, pf.RiskAversion(0.95, cost_aware=True), trading=pf.Trading(cost_bps=200))
    for place, each in list(enumerate(result.rebalances))[1:]:
        moments = pf.estimate(pf.MarketData.from_prices(PRICES).until(each.decided), SHORT)
        expected = pf.optimize(moments, pf.RiskAversion(0.95), holdings=drifted(result, place), cost_bps=200)
        np.testing.assert_allclose(each.weights, expected.weights, atol=1e-8)


def test_a_band_trades_only_when_a_weight_has_left_it():
    result = run(PRICES, pf.EqualWeight(), trading=pf.Trading("weekly", band=0.02))
    assert all((drifted(result, k) - 0.2).abs().max() > 0.02 for k in range(1, len(result.rebalances)))
    assert len(result.rebalances) > 1
    assert {each.kind for each in result.strategy.skipped} == {"within-band"}
    for each in result.strategy.skipped:
        last = max(done.traded for done in result.rebalances if done.traded <= each.decided)
        values = PRICES.loc[str(each.decided)] / PRICES.loc[str(last)]
        assert (values / values.sum() - 0.2).abs().max() <= 0.02


def test_a_wide_band_does_not_hold_up_the_first_purchase():
    neutral = pf.Constraints(min_weight=-0.1, max_weight=0.1, budget=0)
    assert len(run(PRICES, constraints=neutral, trading=pf.Trading(band=0.5)).rebalances) == 1


def test_an_infeasible_window_keeps_the_holdings_or_stops_the_run():
    best = PRICES.pct_change().rolling(60).mean().max(axis=1).resample("BME").last().dropna().iloc[:-1] * 252
    target = pf.TargetReturn(float(best.mean()))
    unreachable = list(best.index[best < target.target].date)
    result = run(PRICES, target)
    assert [(each.decided, each.kind) for each in result.strategy.skipped] == [(d, "infeasible") for d in unreachable]
    assert len(result.rebalances) == len(best) - len(unreachable) > 0
    np.testing.assert_allclose(result.equity, replay_share_by_share(PRICES, result.as_dict()), rtol=1e-11)
    with pytest.raises(pf.InfeasibleError, match=f"on {unreachable[0]}: "):
        run(PRICES, target, on_infeasible="stop")


def test_a_mandate_that_never_holds_says_that_nothing_was_bought():
    result = run(PRICES, constraints=pf.Constraints(max_weight=0.1))
    assert (result.equity == 100_000).all()
    assert any("nothing was ever bought" in warning for warning in result.warnings)
    assert result.strategy.weights.empty and result.strategy.trades.empty
    json.dumps(result.as_dict(), allow_nan=False)


def test_a_misspelt_asset_is_an_error_and_not_a_skipped_window():
    with pytest.raises(pf.InputError, match="AA"):
        run(PRICES, constraints=pf.Constraints(max_weight={"AA": 0.1}))


def test_a_bust_portfolio_stops_there():
    prices = PRICES[["A", "B"]].copy()
    prices.loc["2019-06-12":"2019-06-20", "B"] *= 4
    short = pf.Constraints(min_weight={"A": 2, "B": -1}, max_weight={"A": 2, "B": -1})
    result = run(prices, constraints=short)
    assert result.strategy.bust == result.metrics.end == datetime.date(2019, 6, 12)
    assert (result.equity.iloc[-1], result.metrics.cagr, result.metrics.max_drawdown) == (0, -1, -1)
    assert result.rebalances[-1].traded == datetime.date(2019, 6, 3)
    assert any("went bust on 2019-06-12, owing" in warning for warning in result.warnings)
    assert result.beside["Equal weight"].equity.index[-1] == prices.index[-1]
    json.dumps(result.as_dict(), allow_nan=False)


def test_a_total_loss_is_bust_too():
    returns = PRICES.pct_change().iloc[1:]
    returns.loc["2019-06-12", "A"] = -1
    all_in = pf.Strategy(SHORT, constraints=pf.Constraints(min_weight={"A": 1}))
    result = pf.backtest(pf.MarketData.from_returns(returns), all_in)
    assert (result.strategy.bust, result.equity.iloc[-1]) == (datetime.date(2019, 6, 12), 0)
    assert result.beside["Equal weight"].bust is None


def test_the_runs_beside_share_dates_and_costs():
    index = PRICES.mean(axis=1)
    slow = pf.Strategy(pf.Estimate(lookback=100), pf.MinVariance())
    result = pf.backtest(pf.MarketData.from_prices(PRICES, benchmark=index), pf.Strategy(SHORT), beside={"Slow": slow})
    assert list(result.curves) == ["Strategy", "Slow", "Equal weight", "Benchmark"]
    assert result.curves.notna().all(axis=None)
    assert result.metrics.start == datetime.date(2019, 5, 31)
    assert any("longest lookback" in warning for warning in result.warnings)
    alone = run(PRICES, pf.EqualWeight(), start=result.metrics.start)
    np.testing.assert_allclose(result.curves["Equal weight"], alone.equity, rtol=1e-13)
    assert result.beside["Equal weight"].metrics.predicted_volatility == pytest.approx(
        alone.metrics.predicted_volatility
    )
    held = index.loc["2019-06-03":]
    np.testing.assert_allclose(result.curves["Benchmark"].iloc[1:], 100_000 / 1.001 * held / held.iloc[0])


def test_a_benchmark_that_starts_late_is_named():
    result = run(PRICES, data={"benchmark": PRICES["A"].loc["2019-07-10":]})
    assert any("benchmark has prices only from 2019-07-10" in warning for warning in result.warnings)
    assert (result.curves["Benchmark"].loc[:"2019-07-09"] == 100_000).all()


def test_the_trades_add_up_to_the_costs_the_turnover_and_the_final_value():
    result = run(PRICES, constraints=LONG_SHORT)
    trades = result.strategy.trades
    sign = trades["side"].map({"buy": 1, "sell": -1})
    shares = (sign * trades["quantity"]).groupby(trades["asset"]).sum()
    cash = 100_000 - (sign * trades["value"]).sum() - trades["cost"].sum()
    assert cash + (shares * PRICES.iloc[-1]).sum() == pytest.approx(result.equity.iloc[-1], rel=1e-12)
    assert result.metrics.costs == pytest.approx(trades["value"].sum() * 0.001)
    years = (result.metrics.end - result.metrics.start).days / 365.25
    assert result.metrics.turnover * years == pytest.approx(sum(each.turnover for each in result.rebalances))


def test_returns_give_the_curve_that_their_prices_give():
    data = pf.MarketData.from_returns(PRICES.pct_change().iloc[1:])
    pd.testing.assert_series_equal(pf.backtest(data, pf.Strategy(SHORT)).equity, run(PRICES).equity, rtol=1e-9)


def test_estimates_are_made_once_a_date_and_not_kept():
    alive = []

    def counting(window):
        alive.append(sum(type(each) is pf.Moments for each in gc.get_objects()))
        return window.values.mean(axis=0)

    gc.collect()
    estimate = pf.Estimate(mean=counting, lookback=60)
    beside = {"Calm": pf.Strategy(estimate, pf.MinVariance())}
    result = pf.backtest(pf.MarketData.from_prices(PRICES), pf.Strategy(estimate), beside=beside)
    assert len(alive) == len(result.rebalances) == 9
    assert max(alive) <= alive[0] + 2


def test_progress_counts_the_decisions():
    calls = []
    pf.backtest(pf.MarketData.from_prices(PRICES), pf.Strategy(SHORT), progress=lambda *call: calls.append(call))
    assert (calls[0], calls[-1]) == ((1, 9, "2019-03-29"), (9, 9, "2019-11-29"))


def test_an_argument_of_the_wrong_kind_is_named():
    with pytest.raises(pf.InputError, match="DataFrame in place of MarketData"):
        pf.backtest(PRICES)
    with pytest.raises(pf.InputError, match="MinVariance in place of Strategy"):
        pf.Variant({}, pf.MarketData.from_prices(PRICES), pf.MinVariance())
