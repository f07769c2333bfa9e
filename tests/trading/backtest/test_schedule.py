import datetime

import pandas as pd
import pytest

import portfolio as pf
from portfolio.trading.backtest.schedule import decision_rows, period_ends
from tests.trading.markets import SHORT, random_prices


@pytest.mark.parametrize("freq", ["B", "D"])
@pytest.mark.parametrize(
    ("every", "period"), [("daily", "D"), ("weekly", "W"), ("monthly", "M"), ("quarterly", "Q"), ("yearly", "Y")]
)
def test_period_ends_are_those_of_pandas_but_for_the_unfinished_last(every, period, freq):
    dates = pd.date_range("1968-11-03", "1972-02-10", freq=freq).drop(pd.Timestamp("1970-12-31"))
    expected = dates.to_series().groupby(dates.to_period(period)).last().iloc[:-1]
    assert list(dates[period_ends(dates.to_numpy().astype("datetime64[D]"), every)]) == list(expected)


def rows(every="daily", estimate=SHORT, size=300, **settings):
    data = pf.MarketData.from_prices(random_prices(size))
    return decision_rows(data, [estimate], every, pf.Backtest(**settings))


def test_the_first_decision_has_exactly_a_full_lookback_and_the_last_a_row_to_trade_on():
    assert rows(lag=3) == list(range(60, 297))
    assert rows(estimate=pf.Estimate(lookback="6m"))[0] == 126
    assert rows(window="expanding")[0] == 60


def test_a_lookback_of_all_waits_for_the_least_history():
    assert rows(estimate=pf.Estimate(lookback="all"))[0] == 252
    assert rows(estimate=pf.Estimate(lookback="all", min_history=100))[0] == 100


def test_start_delays_but_never_hastens():
    assert rows(start=datetime.date(2019, 1, 2))[0] == 60
    assert rows(start=datetime.date(2019, 7, 2))[0] == 130
    with pytest.raises(pf.InputError, match="after the last possible decision on 2020-02-21"):
        rows(start=datetime.date(2021, 1, 1))


def test_a_short_history_says_what_is_needed():
    with pytest.raises(pf.InputError, match=r"needs 60 returns.* there are 61 returns"):
        rows("monthly", size=62)
