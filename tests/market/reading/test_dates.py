import pandas as pd
import pytest

from portfolio import InputError
from tests.market.samples import PRICES, assert_same, lines, random_prices

SPELLINGS = [
    *("%Y%m%d", "%Y/%m/%d", "%Y_%m_%d", "'%Y-%m-%d", "%Y. %m. %d.", "%Y年%m月%d日", "%Y/%m/%d (%a)", "%Y-%b-%d"),
    *("%m/%d/%y", "%d/%m/%Y", "%d.%m.%y", "%d %m %Y", "%d-%b-%y", "%d%b%Y", "%d %B %Y", "%A, %B %d, %Y"),
    *("%m/%d/%Y 4:00:00 PM", "%d/%m/%Y 17.30", "%d.%m.%Y 17:30 Uhr", "%d%b%Y:00:00:00", "%Y%m%d  16:00:00"),
    *("%Y%m%dT160000", "%Y%m%d160000", "%Y-%m-%dT00:00:00.000Z", "%Y-%m-%d+01:00", "%a %b %d 00:00:00 EST %Y"),
    *("%Y-%m-%d 00:00:00+09:00", "%Y-%m-%dT23:00:00-08:00", "%a %b %d %Y 00:00:00 GMT+0100 (CET)"),
]


def spelled(spelling, frame=PRICES):
    return lines("Date,AAA,BBB,CCC", '"{d:' + spelling + '}",{0},{1},{2}', frame)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(read, spelling):
    assert_same(read(spelled(spelling)).prices)


@pytest.mark.parametrize("unit", ["s", "ms", "ns", "serial"])
def test_dates_as_counts(read, unit):
    serials = (PRICES.index - pd.Timestamp("1899-12-30")).days
    counts = serials if unit == "serial" else PRICES.index.as_unit(unit).astype("int64")
    assert_same(read(PRICES.set_axis(counts).to_csv()).prices)


@pytest.mark.parametrize("spelling", ["%Y%m", "%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%YM%m", "%Y.%m", "%m.%Y"])
def test_a_month_is_its_last_day(read, spelling):
    monthly = random_prices(pd.date_range("2019-01-31", periods=30, freq="ME"))
    assert_same(read(spelled(spelling, monthly)).prices, monthly)


def test_day_or_month_first_is_never_guessed(read):
    early = PRICES[:8]
    with pytest.raises(InputError, match=r"line 2.*data.day_first"):
        read(spelled("%d/%m/%Y", early))
    assert_same(read(spelled("%d/%m/%Y", early), day_first=True).prices, early)
    assert_same(read(spelled("%m/%d/%Y", early), day_first=False).prices, early)
    with pytest.raises(InputError, match=r"contradicts data.day_first"):
        read(spelled("%d/%m/%Y"), day_first=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (spelled("%y-%m-%d"), "line 2: '24-01-02' may have the year first"),
        (spelled("%d%m%Y"), "line 2: '02012024' is not a date"),
        (spelled("%d/%m/%Y").replace("17/01", "01/17"), "has the month first, but .* the day first"),
        (spelled("%Y-%m-%d").replace("02-29", "02-30"), "line 44: '2024-02-30' is not a date"),
        (spelled("%Y-%m-%d").replace("2024-01-17", "2042-01-17"), "line 13: 2042-01-17 stands between"),
        (spelled("%Y-%m-%d").replace('"2024-01-17"', ""), "line 13: the date is missing"),
    ],
    ids=["year first or last", "unknown spelling", "both orders", "no such day", "mistyped year", "no date"],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/Berlin"])
def test_days_that_utc_has_moved_are_refused_until_the_zone_is_named(read, zone):
    moved = PRICES.tz_localize(zone).tz_convert("UTC")
    with pytest.raises(InputError, match=r"Sunday in UTC.*data.timezone"):
        read(moved.to_csv())
    assert_same(read(moved.to_csv(), timezone=zone).prices)
    assert "Sundays in place of Fridays" in read(moved.tz_localize(None).to_csv()).warnings[0]


@pytest.mark.parametrize(
    ("zone", "hour", "moved"), [("Europe/London", 0, "Sundays"), ("America/Chicago", 20, "Saturdays")]
)
def test_moved_days_that_state_no_zone_are_noticed_even_if_only_in_summer(read, zone, hour, moved):
    year = random_prices(pd.bdate_range("2023-01-02", periods=260) + pd.Timedelta(hours=hour))
    assert f"{moved} in place of" in read(year.tz_localize(zone).tz_convert(None).to_csv()).warnings[0]


def test_a_zone_moves_neither_a_plain_day_nor_an_afternoon(read):
    assert_same(read(spelled("%Y-%m-%dT00:00:00Z"), timezone="America/New_York").prices)
    assert_same(read(spelled("%m/%d/%Y 4:00 PM UTC"), timezone="America/New_York").prices)
