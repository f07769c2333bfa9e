"""Against Yahoo itself: PORTFOLIO_LIVE=1 pytest tests/market/yahoo/test_live.py"""

import os

import pytest

from portfolio import DataSource, DataUnavailableError, load

pytestmark = pytest.mark.skipif(os.environ.get("PORTFOLIO_LIVE") != "1", reason="set PORTFOLIO_LIVE=1 to ask Yahoo")


def test_three_exchanges_and_a_split(tmp_path):
    tickers = ["AAPL", "VOD.L", "7203.T"]
    data = load(DataSource(tickers=tickers, currency="USD", start="2020-08-03", end="2020-09-30", cache=tmp_path))
    assert (data.frequency, str(data.days[0]), str(data.days[-1])) == ("daily", "2020-08-03", "2020-09-30")
    assert data.dates.day_of_week.max() == 4
    # Apple closed near $499 on the Friday before its split of four for one.
    assert data.closes.loc["2020-08-28", "AAPL"] == pytest.approx(499, rel=0.01)
    assert abs(data.returns.loc["2020-08-31", "AAPL"]) < 0.1
    assert 1 < data.closes.loc["2020-09-30", "VOD.L"] < 2


def test_an_unknown_symbol(tmp_path):
    with pytest.raises(DataUnavailableError, match="no prices for NOSUCHTICKER0"):
        load(DataSource(tickers=["NOSUCHTICKER0"], cache=tmp_path))
