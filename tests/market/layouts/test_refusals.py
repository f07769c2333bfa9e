import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from portfolio import InputError
from tests.market.samples import PRICES, assert_same, lines, long_lines

HEAD, ROW = "Date,AAA,BBB,CCC", "{d:%Y-%m-%d},{0},{1},{2}"
TEXT = lines(HEAD, ROW)
RETURNS = PRICES.pct_change()[1:]
REFUSED = {
    "line 2, column BBB: a price must be above zero, not 0": TEXT.replace("224.64", "0"),
    "line 2, column BBB: '#VALUE!' is not a number": TEXT.replace("224.64", "#VALUE!"),
    r"line 2, column CCC: '1133.68\*' is not a number": lines(HEAD, ROW + "*"),
    "line 2 has 3 cells where the others have 4": TEXT.replace(",224.64", ""),
    "line 2.* no heading.* quotes": lines(HEAD, ROW.replace("{2}", "{2:,}")),
    "line 2: column 5 has a value but no heading": lines("When,AAA,BBB,CCC", ROW.replace("{2}", "{2:,}")),
    "line 2: column 4 has a value but no heading": lines('"Date","AAA","BBB"', '"{d:%Y-%m-%d}",{0},{1},{2}'),
    "columns 2 and 4 are both named 'AAA'": TEXT.replace("CCC", "AAA"),
    "line 62: AAA has two prices on 2024-01-02, 46 here and 45.07 at line 2": TEXT + "2024-01-02,46,,\n",
    "line 1: no row of headings": lines("", ROW),
    "seems to hold returns; give it as data.returns": RETURNS.to_csv(),
    "Open, High and Low holds the prices; name it in data.column": TEXT.replace("AAA,BBB,CCC", "Open,High,Low"),
    "Bid and Ask holds the prices": lines("Date,Bid,Ask", "{d},{0},{1}"),
    "AAA, BBB and Close holds the prices": TEXT.replace("CCC", "Close"),
    "dates in several columns": lines("Year,Month,Day,AAA", "{d.year},{d.month},{d.day},{0}"),
    "column symbol: 'bbb' looks like another spelling of 'BBB'": long_lines("symbol,date,close", "{a},{d},{p}").replace(
        "BBB,2024-01-05", "bbb,2024-01-05"
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_place_and_the_cause(read, message):
    with pytest.raises(InputError, match=f"AAA.csv.*{message}"):
        read(REFUSED[message])


def test_bars_in_an_unknown_language_are_not_four_assets(read):
    close = PRICES["AAA"]
    opening = close.shift().bfill()
    high, low = np.maximum(opening, close) + 0.1, np.minimum(opening, close) - 0.1
    text = pd.DataFrame({"Avaus": opening, "Ylin": high, "Alin": low, "Päätös": close}).to_csv()
    with pytest.raises(InputError, match=r"open, high, low and close of one asset.*data.column"):
        read(text)
    assert_same(read(text, column="Päätös").prices, PRICES[["AAA"]])


def test_share_classes_that_move_together_are_assets(read):
    classes = pd.DataFrame({f"Class {n}": PRICES["AAA"] * (1 + n / 500) for n in range(4)})
    assert_same(read(classes.to_csv()).prices, classes)


def test_files_that_disagree_are_both_named(read):
    with pytest.raises(InputError, match=r"AAA on 2024-01-02 is 45.07 in folder.a.csv but 90.14 in folder.b.csv"):
        read({"a.csv": TEXT, "b.csv": (2 * PRICES).to_csv()})


def test_a_fault_in_what_is_not_asked_for_does_no_harm(read):
    faulty = TEXT.replace("224.64", "oops")
    assert_same(read(faulty, start="2024-01-03").prices, PRICES[1:])
    assert_same(read(faulty, exclude=["BBB"]).prices, PRICES[["AAA", "CCC"]])


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.integers(len(HEAD) + 1, len(TEXT) - 1), typed=st.sampled_from(["", *',;."\n -x9']), cut=st.booleans())
def test_a_slip_of_one_key_is_refused_or_stays_in_its_row(read, place, typed, cut):
    try:
        data = read(TEXT[:place] + typed + TEXT[place + cut :])
    except InputError:
        return
    changed = (data.prices.reindex(PRICES.index) != PRICES).sum(axis=1)
    assert list(data.labels) == list(PRICES)
    assert np.count_nonzero(changed) <= 1


@pytest.mark.parametrize(
    ("table", "percent"),
    [(RETURNS, None), (100 * RETURNS, True), ((100 * RETURNS).map("{!r}%".format), None), (PRICES.pct_change(), None)],
)
def test_returns_as_fractions_or_in_percent(read, table, percent):
    data = read(table.to_csv(), kind="returns", percent=percent)
    assert_same(data.returns, RETURNS)
    assert_same(data.prices, 100 * PRICES / PRICES.iloc[0])
    assert (data.closes, data.warnings) == (None, ())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (100 * RETURNS, "loses more than everything; set data.percent"),
        (20 * RETURNS, "swing by about .*set data.percent"),
        (RETURNS.add_suffix(" (%)"), "speaks of percent"),
        (RETURNS.add_suffix(" log return"), "log returns"),
        (1 + RETURNS, "growth factors"),
        (PRICES, "seems to hold prices"),
        (PRICES / PRICES.iloc[0] - 1, "cumulative returns"),
        (RETURNS.assign(CCC=PRICES["CCC"]), "line 2, column CCC: every value is a gain of over 30%"),
    ],
)
def test_what_cannot_be_simple_returns(read, table, message):
    with pytest.raises(InputError, match=message):
        read(table.to_csv(), kind="returns")


@pytest.mark.parametrize(
    ("title", "message"), [("Returns in %", "of percent"), ("Daily log-returns", "of log returns")]
)
def test_a_title_that_states_the_unit(read, title, message):
    with pytest.raises(InputError, match=message):
        read(f"{title}\n{RETURNS.to_csv()}", kind="returns")


def quiet_funds(step, periods, mean, volatility):
    """Ten years of returns in percent."""
    days = pd.date_range("2010-01-01", periods=10 * periods, freq=step, name="Date")
    noise = np.random.default_rng(0).normal(0, volatility / periods**0.5, (len(days), 3))
    return pd.DataFrame(100 * (mean / periods + noise), days, list(PRICES))


@pytest.mark.parametrize(("step", "periods"), [("B", 252), ("W-FRI", 52), ("ME", 12)])
@pytest.mark.parametrize(("mean", "volatility"), [(0.04, 0.001), (0.01, 0.003), (0.02, 0.006)])
def test_quiet_funds_in_percent_do_not_pass_for_stocks(read, step, periods, mean, volatility):
    table = quiet_funds(step, periods, mean, volatility)
    with pytest.raises(InputError, match=r"data\.percent = true"):
        read(table.to_csv(), kind="returns")
    assert_same(read(table.to_csv(), kind="returns", percent=True).returns, table / 100)
    assert read((table / 100).to_csv(), kind="returns").warnings == ()


def test_weaker_signs_of_percent_get_a_warning(read):
    def warnings(table):
        return " ".join(read(table.to_csv(), kind="returns").warnings)

    assert "whole percents; set data.percent" in warnings(quiet_funds("B", 252, 0, 0.004).round(2))
    assert "a year; set data.percent" in warnings(quiet_funds("B", 252, 0.02, 0.006)[:300])
    assert "(Cash 378% a year)" in warnings(RETURNS.assign(Cash=0.015))
    assert not warnings(RETURNS.assign(Cash=0.00015))


def test_what_is_unlikely_to_be_what_it_is_given_as(read):
    assert "cumulative" in read((PRICES / PRICES.iloc[0] - 1).to_csv(), kind="returns", percent=False).warnings[0]
    assert "remove data.percent" in read(RETURNS.to_csv(), kind="returns", percent=True).warnings[0]
    assert "data.percent = true" in read((6 * RETURNS).to_csv(), kind="returns").warnings[-1]
    assert "growth factors" in read((1 + RETURNS).to_csv()).warnings[0]
