import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from portfolio import DataSource, InputError, MarketData, estimate, load
from tests.market.samples import PRICES, assert_same, random_prices

RETURNS = PRICES.pct_change()[1:]


def test_a_short_gap_keeps_its_move_and_a_long_one_does_not():
    prices = PRICES.copy()
    prices.iloc[10:13, 0] = prices.iloc[10:21, 1] = np.nan
    data = MarketData.from_prices(prices)
    assert data.returns["AAA"][9:12].isna().all()
    assert data.returns["AAA"].iloc[12] == pytest.approx(PRICES["AAA"].iloc[13] / PRICES["AAA"].iloc[9] - 1)
    assert list(data.spans[8:14, 0]) == [1, 0, 0, 0, 4, 1]
    assert data.returns["BBB"][9:21].isna().all()
    assert "BBB (11) and AAA (3)" in data.warnings[0]
    assert "BBB has no price between 2024-01-15 and 2024-01-31" in data.warnings[1]


def test_a_late_listing_shortens_nobody_and_an_empty_asset_is_named():
    prices = PRICES.assign(BBB=PRICES["BBB"][40:], NOPE=np.nan)
    data = MarketData.from_prices(prices)
    assert_same(data.returns, RETURNS.assign(BBB=RETURNS["BBB"][40:]))
    assert data.warnings == ("left out for having no prices at all: NOPE",)


@given(st.integers(0, 10**6), st.integers(30, 115), st.sampled_from([None, "weekly"]))
def test_no_row_depends_on_a_later_one(seed, cut, resample):
    random = np.random.default_rng(seed)
    prices = random_prices(pd.bdate_range("2023-01-02", periods=120), list("ABCDEF"), seed=seed)
    prices *= np.cumprod(random.choice([1, 0.5, 100, 0.01, 1.5], prices.shape, p=[0.96, *[0.01] * 4]), axis=0)
    prices = prices.mask(random.random(prices.shape) < 0.1)
    last = prices.index[cut - cut % 5 - 1]
    whole = MarketData.from_prices(prices, repair=True, resample=resample).until(last)
    past = MarketData.from_prices(prices[:last], repair=True, resample=resample)
    assert_array_equal(whole.return_values, past.return_values)
    assert whole.fingerprint == past.fingerprint


def test_the_fingerprint_follows_the_numbers_and_not_the_spelling(read):
    fingerprint = MarketData.from_prices(PRICES).fingerprint
    assert read(PRICES[::-1].to_csv(sep=";", decimal=",")).fingerprint == fingerprint
    assert MarketData.from_prices(PRICES.replace(45.07, 45.08)).fingerprint != fingerprint


def test_nothing_after_as_of_is_read(put):
    put("prices.csv", PRICES.to_csv() + "2024-03-26,-1,oops,3\n")
    assert_same(load("prices.csv", as_of="2024-02-01").prices, PRICES[:"2024-02-01"])


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (PRICES.to_numpy(), "give a DataFrame"),
        (PRICES.reset_index(drop=True), "row numbers as its index"),
        (pd.concat([PRICES, PRICES[-1:]]), "date 2024-03-25 twice"),
        (PRICES.replace(45.07, np.inf), "AAA on 2024-01-02: the value is infinite"),
        (PRICES.assign(DDD="text"), "more than numbers"),
        (PRICES[:1], "one date only"),
        (PRICES[:0], "has no prices"),
    ],
)
def test_frames_are_checked_like_files(prices, message):
    with pytest.raises(InputError, match=message):
        MarketData.from_prices(prices)


def test_a_frames_zone_keeps_its_days_and_the_frame_is_not_shared():
    prices = PRICES.tz_localize("Asia/Tokyo").copy()
    data = MarketData.from_prices(prices)
    prices.iloc[0, 0] = 1.0
    assert_same(data.prices)
    with pytest.raises(InputError, match=r"data.timezone 'Mars' is unknown"):
        MarketData.from_prices(prices, timezone="Mars")


def test_a_benchmark_column_is_held_only_on_request(read):
    data = read(PRICES.to_csv(), benchmark="ccc")
    assert_same(data.prices, PRICES[["AAA", "BBB"]])
    assert_allclose(data.benchmark, PRICES["CCC"])
    assert "data.hold_benchmark" in data.warnings[0]
    assert_same(read(PRICES.to_csv(), benchmark="CCC", hold_benchmark=True).prices)


@pytest.mark.parametrize(("kind", "index"), [("prices", PRICES), ("returns", PRICES), ("returns", RETURNS)])
def test_a_benchmark_file(read, put, kind, index):
    table = PRICES if kind == "prices" else RETURNS
    data = read(table.to_csv(), kind=kind, benchmark=put("index.csv", index["CCC"][::-1].to_csv()))
    assert_allclose(data.benchmark.pct_change()[1:], RETURNS["CCC"])


@pytest.mark.parametrize(
    ("index", "message"),
    [(RETURNS["CCC"], "give its prices"), (PRICES, "several series"), (PRICES["CCC"].shift(700, "D"), "same dates")],
)
def test_a_benchmark_that_will_not_do(read, put, index, message):
    with pytest.raises(InputError, match=message):
        read(PRICES.to_csv(), benchmark=put("index.csv", index.to_csv()))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"prices": "a.csv", "tickers": ["A"]}, "exactly one source"),
        ({"mean": "a.csv"}, "go together"),
        ({"tickers": "AAPL,aapl"}, "aapl twice"),
        ({"start": "2024-02-01", "end": "2024-01-01"}, "swap them"),
        ({"risk_free": 4}, "0.04 for 4%"),
        ({"currency": "GBp"}, "part of a currency"),
    ],
)
def test_settings_that_cannot_be(settings, message):
    with pytest.raises(InputError, match=message):
        DataSource(**settings)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (PRICES.assign(Updated=PRICES.index), "Updated holds datetime"),
        (PRICES.assign(Checked=True), "Checked holds bool"),
    ],
)
def test_what_a_frame_holds_besides_prices_is_no_asset(frame, message):
    with pytest.raises(InputError, match=message):
        MarketData.from_prices(frame)


def test_load_takes_a_list_of_files_but_no_frame(put):
    assert_same(load([put(f"{asset}.csv", prices.to_csv()) for asset, prices in PRICES.items()]).prices)
    with pytest.raises(InputError, match="from_prices"):
        load(PRICES)


def test_a_weekly_fund_among_daily_prices_is_pointed_to_resampling():
    mixed = PRICES.assign(AAA=PRICES["AAA"][PRICES.index.day_of_week == 4])
    assert "far fewer prices for AAA" in MarketData.from_prices(mixed).warnings[0]
    assert MarketData.from_prices(mixed[:-1], resample="weekly", end="2024-03-22").warnings == ()


def test_bloombergs_reasons_for_a_missing_price(read):
    text = PRICES.assign(AAA=PRICES["AAA"][5:]).to_csv(na_rep="#N/A Field Not Applicable")
    assert_same(read(text).prices, PRICES.assign(AAA=PRICES["AAA"][5:]))


def test_one_file_newer_than_the_rest_points_to_the_end_date():
    stale = PRICES[:40].reindex(PRICES.index).assign(AAA=PRICES["AAA"])
    moments = estimate(MarketData.from_prices(stale))
    assert moments.left_out == ("BBB", "CCC")
    assert "renew them or set data.end" in moments.warnings[-1]
