import numpy as np
import pandas as pd
import pytest

from portfolio import InputError, MarketData
from tests.market.samples import assert_same, random_prices

WEEKDAYS = random_prices(pd.bdate_range("2021-01-04", "2022-12-30"))
EVERY_DAY = random_prices(pd.date_range("2021-01-04", "2022-12-30"), ["COIN"], seed=1)


def dated(frequency, periods=40, start="2000-01-01", **more):
    return random_prices(pd.date_range(start, periods=periods, freq=frequency), **more)


@pytest.mark.parametrize(
    ("frequency", "periods_per_year"),
    [("B", 252), ("D", 365), ("W-FRI", 52), ("2W", 26), ("ME", 12), ("BME", 12), ("MS", 12), ("QE", 4), ("YE", 1)],
)
def test_frequencies(frequency, periods_per_year):
    data = MarketData.from_prices(dated(frequency, 100))
    assert (data.periods_per_year, data.warnings) == (periods_per_year, ())


@pytest.mark.parametrize("exchange", ["XNYS", "XSHG", "XTKS"])
def test_holidays_are_not_irregular(exchange):
    from exchange_calendars import get_calendar

    data = MarketData.from_prices(random_prices(get_calendar(exchange, start="2019-01-01", end="2021-12-31").sessions))
    assert (data.periods_per_year, data.warnings) == (252, ())


@pytest.mark.parametrize(
    "prices",
    [
        pd.concat([dated("ME"), dated("B", 300, "2003-05-01")]),
        pd.concat([dated("B", 200), dated("D", 300, "2000-10-07")]),
        pd.concat([dated("W-SUN", labels=["X"]), dated("W-MON", labels=["Y"])], axis=1, sort=True),
        dated("3D"),
        pd.concat([dated("BME", labels=["X"]), dated("MS", labels=["Y"])], axis=1, sort=True),
    ],
    ids=["monthly, then daily", "five days, then seven", "weekly on two days", "every third day", "ends and starts"],
)
def test_no_one_frequency_needs_a_setting(prices):
    with pytest.raises(InputError, match=r"not one frequency.*data.resample"):
        MarketData.from_prices(prices)
    assert MarketData.from_prices(prices, resample="monthly").periods_per_year == 12
    assert MarketData.from_prices(prices, periods_per_year=100).periods_per_year == 100


def test_rows_that_do_not_add_up_to_a_year_are_named():
    assert "rows a year" in MarketData.from_prices(WEEKDAYS[WEEKDAYS.index.day_of_week != 2]).warnings[0]
    assert (
        "no rows between 2021-05-21 and 2021-10-11"
        in (MarketData.from_prices(WEEKDAYS.drop(WEEKDAYS.index[100:200])).warnings[0])
    )


@pytest.mark.parametrize(("every", "rule", "periods_per_year"), [("weekly", "W", 52), ("monthly", "ME", 12)])
def test_resampling_agrees_with_pandas(every, rule, periods_per_year):
    data = MarketData.from_prices(WEEKDAYS, resample=every)
    np.testing.assert_array_equal(data.prices, WEEKDAYS.resample(rule).last())
    assert (data.periods_per_year, data.warnings) == (periods_per_year, ())
    compounded = MarketData.from_returns(WEEKDAYS.pct_change(), resample=every)
    assert_same(compounded.returns[1:], data.returns)


def test_a_part_of_a_period_is_named_and_an_unknown_day_spoils_its_period():
    assert "part of a period" in MarketData.from_prices(WEEKDAYS, resample="monthly", end="2022-06-03").warnings[0]
    returns = WEEKDAYS.pct_change()
    returns.loc["2021-03-10", "AAA"] = np.nan
    monthly = MarketData.from_returns(returns, resample="monthly").returns
    assert list(monthly.index[monthly.isna().any(axis=1)]) == [pd.Timestamp("2021-03-31")]
    with pytest.raises(InputError, match="cannot be made weekly"):
        MarketData.from_prices(dated("ME"), resample="weekly")


def test_a_coin_beside_stocks_keeps_their_calendar_and_its_weekend_moves():
    coin = EVERY_DAY["2022-01-03":]
    expected = WEEKDAYS.join(coin).pct_change(fill_method=None)[1:]
    for data in (
        MarketData.from_prices(WEEKDAYS.join(coin, how="outer")),
        MarketData.from_returns(WEEKDAYS.pct_change().join(coin.pct_change(), how="outer")),
    ):
        assert_same(data.returns, expected)
        assert data.periods_per_year == 252
        assert "weekends (COIN)" in data.warnings[0]


def test_month_ends_of_two_conventions_are_one_row():
    calendar, business = dated("ME", labels=["X"]), dated("BME", labels=["Y"], seed=1)
    expected = calendar.assign(Y=business.to_numpy())
    assert_same(MarketData.from_prices(calendar.join(business, how="outer")).prices, expected)
    returns = calendar.pct_change().join(business.pct_change(), how="outer")
    assert_same(MarketData.from_returns(returns).returns, expected.pct_change()[1:])
