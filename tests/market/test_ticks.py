import numpy as np
import pandas as pd
import pytest

from portfolio import InputError, MarketData
from portfolio.market.ticks import find_bad_ticks
from tests.market.samples import assert_same, random_prices

CALM = random_prices(pd.bdate_range("2023-01-02", periods=200), list("ABCDEF"))
DAY = CALM.index[100].date()


def scaled(factor, stop=None, assets="B"):
    prices = CALM.copy()
    prices.loc[CALM.index[100:stop], list(assets)] *= factor
    return prices


def found(prices):
    return [(tick.asset, tick.date, tick.kind) for tick in find_bad_ticks(prices)]


@pytest.mark.parametrize(
    ("factor", "stop", "kind"),
    [
        *((factor, None, "units") for factor in (100, 0.01, 1000)),
        *((factor, None, "split") for factor in (1 / 2, 1 / 3, 1 / 7, 1 / 20, 10)),
        *((factor, stop, "spike") for factor in (1.3, 0.7, 10) for stop in (101, 103)),
        # Three for two is named only on an otherwise quiet day.
        (2 / 3 * CALM["B"].iloc[99] / CALM["B"].iloc[100], None, "split"),
        (70, None, "jump"),
        (0.5 * 0.92, None, "jump"),
    ],
)
def test_a_bad_tick_is_named_and_left_alone(factor, stop, kind):
    prices = scaled(factor, stop)
    assert found(prices) == [("B", DAY, kind)]
    data = MarketData.from_prices(prices)
    assert_same(data.prices, prices)
    assert [warning.startswith("B ") and str(DAY) in warning for warning in data.warnings] == [True]


def test_a_flat_run_a_split_across_a_gap_and_one_in_the_last_row():
    flat, gap = CALM.copy(), scaled(0.5)
    flat.iloc[100:110, 1] = flat.iloc[100, 1]
    gap.iloc[97:100, 1] = np.nan
    assert found(flat) == [("B", DAY, "flat")]
    assert found(gap) == found(scaled(0.5)[:101]) == [("B", DAY, "split")]


@pytest.mark.parametrize(
    "prices",
    [CALM, scaled(0.75), scaled(0.58), scaled(0.5, assets="ABCDEF"), scaled(0.75, 101, assets="ABCDE")],
    ids=["calm", "a profit warning", "a collapse", "a market crash", "a crash and a rebound"],
)
def test_ordinary_crashes_are_not_bad_ticks(prices):
    assert found(prices) == []


@pytest.mark.parametrize(("prices", "repair"), [(scaled(100, 120), "units"), (scaled(1 / 4), "splits")])
def test_a_repair_restores_the_prices_but_not_the_closes(prices, repair):
    data = MarketData.from_prices(prices, repair=[repair])
    assert_same(data.prices, CALM)
    assert_same(data.closes, prices)
    assert [f"undid the move on {DAY}" in warning for warning in data.warnings] == [True]
    assert_same(MarketData.from_prices(prices, repair=list({"units", "splits"} - {repair})).prices, prices)


def test_a_repair_leaves_a_market_crash():
    crash = scaled(0.5, assets="ABCDEF")
    assert_same(MarketData.from_prices(crash, repair=True).prices, crash)


def test_a_discarded_price_is_a_gap():
    data = MarketData.from_prices(scaled(10, 101), discard={"B": [DAY]})
    assert np.isnan(data.closes["B"].iloc[100])
    assert data.returns["B"].iloc[100] == pytest.approx(CALM["B"].iloc[101] / CALM["B"].iloc[99] - 1)
    with pytest.raises(InputError, match="no such date"):
        MarketData.from_prices(CALM, discard={"B": ["2023-01-07"]})


def test_of_many_flat_runs_the_latest_are_named():
    prices = CALM.copy()
    for start in range(0, 200, 25):
        prices.iloc[start : start + 12, 1] = prices.iloc[start, 1]
    (warning,) = MarketData.from_prices(prices).warnings
    assert f"from {CALM.index[175].date()} to {CALM.index[186].date()} and 3 earlier" in warning
