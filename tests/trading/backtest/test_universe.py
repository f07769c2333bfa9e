import datetime

import numpy as np
import pytest

import portfolio as pf
from tests.trading.markets import random_prices, replay_share_by_share, run


def without(first, last):
    prices = random_prices()
    prices.loc[first:last, "A"] = np.nan
    return prices


def trades_in_a(result):
    return result.strategy.trades.query("asset == 'A'").set_index("date")


def test_a_late_listing_enters_once_it_has_enough_history():
    estimate = pf.Estimate(lookback=60, min_history=40)
    result = run(without(None, "2019-05-15"), pf.EqualWeight(), estimate=estimate)
    assert [each.weights["A"] for each in result.rebalances] == pytest.approx([0] * 4 + [0.2] * 5)
    np.testing.assert_allclose(result.beside["Equal weight"].weights, result.strategy.weights)


def test_rules_may_name_an_asset_before_it_is_listed():
    rules = pf.Constraints(max_weight={"A": 0.1}, limits=[pf.Limit("Pair", ["A", "B"], min=0.3)])
    result = run(without(None, "2019-05-15"), constraints=rules)
    assert not result.strategy.skipped
    assert result.rebalances[0].weights["B"] >= 0.3 - 1e-9


def test_an_asset_with_no_price_that_day_is_not_traded():
    result = run(without("2019-06-03", "2019-06-03"), pf.EqualWeight())
    assert datetime.date(2019, 6, 3) not in trades_in_a(result).index
    assert [(each.traded.month, each.untraded) for each in result.rebalances if each.untraded] == [(6, ("A",))]
    assert result.as_dict()["rebalances"][2]["weights_after"]["A"] != pytest.approx(0.2, abs=1e-4)
    assert any("A on 2019-06-03" in warning for warning in result.warnings)


def test_a_delisted_asset_is_held_to_the_end_and_sold_at_its_last_price():
    prices = without("2019-06-05", None)
    result = run(prices, pf.EqualWeight())
    assert [each.weights["A"] for each in result.rebalances] == pytest.approx([0.2] * 3 + [0] * 6)
    sale = trades_in_a(result).iloc[-1]
    assert (sale.name, sale["side"], sale["reason"]) == (datetime.date(2019, 7, 1), "sell", "delisted")
    assert sale["price"] == prices.loc["2019-06-04", "A"]
    np.testing.assert_allclose(result.equity, replay_share_by_share(prices, result.as_dict()), rtol=1e-11)


def test_a_few_silent_days_are_not_yet_known_to_be_a_delisting():
    result = run(without("2019-06-27", None), pf.EqualWeight())
    july = result.rebalances[3]
    assert (july.weights["A"], july.untraded) == (pytest.approx(0.2), ("A",))
    assert trades_in_a(result).index[-1] == datetime.date(2019, 8, 1)


def test_a_delisted_asset_is_sold_even_when_the_window_is_infeasible():
    result = run(without("2019-06-05", None), constraints=pf.Constraints(max_weight=0.2))
    assert len(result.strategy.skipped) == 6
    later = result.strategy.trades[result.strategy.trades["date"] > datetime.date(2019, 6, 5)]
    assert later[["asset", "reason"]].to_numpy().tolist() == [["A", "delisted"]]


def test_a_suspension_taken_for_a_delisting_is_owned_up_to():
    prices = without("2019-06-05", "2019-08-14")
    prices.loc["2019-08-15":, "A"] *= 0.5 * prices.loc["2019-06-04", "A"] / prices.loc["2019-08-15", "A"]
    assert any("A on 2019-08-15 at -50.0%" in warning for warning in run(prices, pf.EqualWeight()).warnings)


@pytest.mark.parametrize("seed", range(8))
def test_in_a_ragged_market_the_listed_trades_give_the_whole_curve(seed):
    rng, prices = np.random.default_rng(seed), random_prices(300, 8, seed)
    prices = prices.mask((rng.random(prices.shape) < 0.08) & (prices.columns != "H"))
    prices.iloc[: rng.integers(150), 0] = prices.iloc[rng.integers(80, 250) :, 1] = prices.iloc[120:150, 2] = np.nan
    rules = pf.Constraints(min_weight=-0.2 * (seed % 2), max_weight=0.3)
    result = run(prices, constraints=rules, trading=pf.Trading("weekly", 30), lag=1 + seed % 3)

    trades = result.strategy.trades.astype({"date": prices.index.dtype})
    bought = trades["quantity"] * trades["side"].map({"buy": 1, "sell": -1})
    shares = bought.groupby([trades["date"], trades["asset"]]).sum().unstack().reindex(prices.index).fillna(0).cumsum()
    spent = ((bought + 0.003 * bought.abs()) * trades["price"]).groupby(trades["date"]).sum()
    cash = 100_000 - spent.reindex(prices.index, fill_value=0).cumsum()
    curve = cash + (shares * prices.ffill()).sum(axis=1)
    np.testing.assert_allclose(result.equity, curve.loc[result.equity.index], rtol=1e-11)
    assert any(each.untraded for each in result.rebalances)
    for trade in trades.itertuples():
        quotes = prices.ffill() if trade.reason == "delisted" else prices
        assert trade.price == quotes.loc[trade.date, trade.asset]
    assert seed % 2 or cash.min() > -1e-6


def test_the_run_outlives_all_its_assets():
    prices = random_prices(assets=3)
    prices.loc["2019-06-05":, ["A", "B"]] = np.nan
    prices.loc[:"2019-11-01", "C"] = np.nan
    result = run(prices, pf.EqualWeight())
    assert {each.kind for each in result.strategy.skipped} == {"no-estimate"}
    assert result.equity.iloc[-1] == pytest.approx(result.equity.loc["2019-06-04"] * 0.999)


@pytest.mark.parametrize("name", ["us20-late-listings", "ftse64-daily-prices", "sp476-weekly-prices"])
def test_real_histories_are_traded_only_at_their_prices(shared, name):
    data = pf.load(pf.DataSource(prices=str(shared / "data" / f"{name}.csv.gz")))
    result = pf.backtest(data, pf.Strategy(pf.Estimate(lookback="2y")), pf.Trading("quarterly"))
    trades = result.strategy.trades
    quoted = data.prices.stack().loc[list(zip(trades["date"].astype("datetime64[us]"), trades["asset"], strict=True))]
    np.testing.assert_array_equal(quoted, trades["price"])
    assert not result.strategy.skipped
    assert any("survivorship" in warning for warning in result.warnings)
