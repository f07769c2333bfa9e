import json

import numpy as np
import pandas as pd
import pytest
import yfinance as yf
from click.testing import CliRunner
from numpy.testing import assert_allclose

from portfolio import DataSource, DataUnavailableError, InputError, load
from portfolio.cli import main
from tests.market.yahoo.server import DAYS, walk


def fetch(*tickers, **settings):
    return load(DataSource(tickers=tickers, **settings))


def add_rate(yahoo, currency, rates):
    yahoo.add(f"{currency}USD=X", rates, zone="Europe/London", opens="00:00")


def test_tickers_keep_their_order_and_spelling_and_both_closes(yahoo):
    steps = []
    data = load(DataSource(tickers=["BBB", "aaa"]), progress=lambda *step: steps.append(step))
    assert list(data.labels) == ["BBB", "aaa"]
    assert list(data.dates) == list(DAYS)
    assert_allclose(data.prices["aaa"], walk(1) * 0.9)
    assert_allclose(data.closes["aaa"], walk(1))
    assert (data.currency, data.periods_per_year, data.warnings) == ("USD", 252, ())
    assert steps == [(0, 2, "BBB"), (1, 2, "AAA"), (2, 2, "")]
    assert yf.config.debug.hide_exceptions


def test_start_and_end_are_both_included(yahoo):
    assert list(fetch("AAA", start=DAYS[3], end=DAYS[9]).dates) == list(DAYS[3:10])


def test_decades_arrive_without_a_start(yahoo):
    days = pd.bdate_range("1968-01-01", "1972-01-01")
    yahoo.add("OLD", walk(3, days=days))
    assert list(fetch("OLD").dates) == list(days)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Pacific/Auckland", "Europe/Berlin", "America/Los_Angeles"])
def test_days_are_the_exchanges_own(yahoo, zone):
    symbol = zone.partition("/")[2].upper()
    yahoo.add(symbol, walk(3), zone=zone, opens="09:00")
    assert list(fetch(symbol).dates) == list(DAYS)


def test_closes_before_a_split_are_those_that_were_paid(yahoo):
    yahoo.add("SPLIT", walk(3), splits={DAYS[10]: 4, DAYS[20]: 2})
    data = fetch("SPLIT")
    assert_allclose(data.closes["SPLIT"], walk(3) * np.repeat([8, 2, 1], 10))
    assert_allclose(data.returns["SPLIT"], walk(3).pct_change()[1:])
    assert data.warnings == ()
    assert load(DataSource(tickers=["SPLIT"]), as_of=DAYS[9]).closes.iloc[-1, 0] == pytest.approx(8 * walk(3).iloc[9])


@pytest.mark.parametrize(
    ("now", "last_trade", "finished"),
    [("12:00", "12:00", False), ("16:05", "15:50", False), ("16:05", "16:00", True), ("17:00", "15:59", True)],
)
def test_todays_bar_counts_once_it_is_final(yahoo, monkeypatch, now, last_trade, finished):
    def at(clock):
        return pd.Timestamp(f"{DAYS[-1].date()} {clock}", tz="America/New_York")

    yahoo.add("LIVE", walk(3), last_trade=at(last_trade))
    monkeypatch.setattr("time.time", at(now).timestamp)
    assert fetch("LIVE").dates[-1] == DAYS[-1 if finished else -2]
    monkeypatch.setattr("time.time", at("17:01").timestamp)
    assert fetch("LIVE").dates[-1] == DAYS[-1]


def test_a_missing_or_impossible_close_is_no_price(yahoo):
    closes = walk(3)
    closes.iloc[[5, -1]] = -1.0, np.nan
    yahoo.add("HOLE", closes)
    data = fetch("AAA", "HOLE")
    assert list(np.flatnonzero(data.prices["HOLE"].isna())) == [5, 29]
    assert data.returns["HOLE"].iloc[5] == pytest.approx(closes.iloc[6] / closes.iloc[4] - 1)
    assert any("negative" in warning and "2024-03-11" in warning for warning in data.warnings)
    assert any("no close on 2024-04-12 for HOLE" in warning for warning in data.warnings)


@pytest.mark.parametrize(
    ("unit", "whole", "parts"), [("GBp", "GBP", 100), ("ZAc", "ZAR", 100), ("ILA", "ILS", 100), ("KWF", "KWD", 1000)]
)
def test_minor_units_become_whole_ones(yahoo, unit, whole, parts):
    yahoo.add("MINOR", walk(3), currency=unit)
    yahoo.add("MAJOR", walk(4), currency=whole)
    data = fetch("MINOR", "MAJOR")
    assert data.currency == whole
    assert_allclose(data.closes, np.column_stack([walk(3) / parts, walk(4)]))


def test_mixed_currencies_need_a_choice(yahoo):
    yahoo.add("SAP.DE", walk(3), currency="EUR", zone="Europe/Berlin")
    with pytest.raises(InputError, match=r"USD \(AAA\) and EUR \(SAP.DE\); set data.currency"):
        fetch("AAA", "SAP.DE")


def test_conversion_crosses_through_the_dollar(yahoo):
    euro, pound = walk(5, 1.1), walk(6, 1.3)
    yahoo.add("VOD.L", walk(3), currency="GBp", zone="Europe/London")
    yahoo.add("SAP.DE", walk(4), currency="EUR", zone="Europe/Berlin")
    add_rate(yahoo, "EUR", euro)
    add_rate(yahoo, "GBP", pound)
    data = fetch("AAA", "VOD.L", "SAP.DE", currency="eur", benchmark="BBB")
    assert_allclose(data.closes, np.column_stack([walk(1) / euro, walk(3) / 100 * pound / euro, walk(4)]))
    assert_allclose(data.prices["AAA"], 0.9 * walk(1) / euro)
    assert_allclose(data.benchmark, walk(2) / euro)
    assert (data.currency, data.warnings) == ("EUR", ())


def test_a_missing_rate_is_never_taken_from_a_later_day(yahoo):
    euro = walk(5, 1.1)
    add_rate(yahoo, "EUR", euro.drop(DAYS[[0, 1, 10]]))
    data = fetch("AAA", currency="EUR")
    assert data.dates[0] == DAYS[2]
    assert data.closes["AAA"][DAYS[10]] == pytest.approx(walk(1).iloc[10] / euro.iloc[9])
    assert "no rate from USD to EUR for 2 days" in data.warnings[0]


def test_an_unknown_currency_is_named(yahoo):
    with pytest.raises(DataUnavailableError, match=r"XYZUSD=X.*check data.currency"):
        fetch("AAA", currency="XYZ")


def test_an_excluded_ticker_is_not_asked_for(yahoo):
    assert list(fetch("AAA", "GONE", exclude=["GONE"]).labels) == ["AAA"]
    assert "GONE" not in yahoo.requests


@pytest.mark.parametrize("ticker", ["AAA BBB", "../AAA", "AAA?range=1d"])
def test_what_is_no_symbol_is_refused_unasked(yahoo, ticker):
    with pytest.raises(InputError, match="not a Yahoo symbol"):
        fetch(ticker)
    assert not yahoo.requests


def test_a_benchmark_ticker_beside_a_file(yahoo, tmp_path):
    walk(7).rename("OWN").to_csv("own.csv")
    assert_allclose(load(DataSource(prices="own.csv", benchmark="BBB")).benchmark, walk(2))


def test_the_command(yahoo):
    done = CliRunner().invoke(main, ["data", "--tickers", "AAA,BBB", "--json"])
    assert json.loads(done.stdout)["observations"] == 30
    failed = CliRunner().invoke(main, ["data", "--tickers", "AAA,NOPE"])
    assert failed.exit_code == 4
    assert "NOPE" in failed.stderr
