import time
from datetime import UTC, date, datetime

import pytest

from portfolio.errors import InputError
from portfolio.trading.live.calendar import after_the_close, timetable

LATER = datetime(2025, 6, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("code", "every", "as_of", "period_end", "next_due"),
    [
        ("XNYS", "monthly", "2024-03-27", "2024-02-29", "2024-03-28"),
        ("XNYS", "monthly", "2024-03-28", "2024-03-28", "2024-04-30"),  # The 29th was Good Friday.
        ("XNYS", "monthly", "2024-04-02", "2024-03-28", "2024-04-30"),
        ("XNYS", "weekly", "2024-03-28", "2024-03-28", "2024-04-05"),
        ("XNYS", "daily", "2024-03-31", "2024-03-28", "2024-04-01"),
        ("XNYS", "quarterly", "2024-03-27", "2023-12-29", "2024-03-28"),
        ("xnys", "yearly", "2024-03-28", "2023-12-29", "2024-12-31"),
        ("XTKS", "monthly", "2024-03-28", "2024-02-29", "2024-03-29"),
        ("24/7", "weekly", "2024-03-30", "2024-03-24", "2024-03-31"),
        ("XSAU", "weekly", "2024-03-11", "2024-03-07", "2024-03-14"),  # Sunday to Thursday.
        ("XSAU", "monthly", "2021-03-11", "2021-02-28", "2021-03-31"),  # Close to the calendar's first day.
        ("XNYS", "monthly", "1995-01-03", "1994-12-30", "1995-01-31"),
    ],
)
def test_period_ends(code, every, as_of, period_end, next_due):
    found = timetable(code, every, date.fromisoformat(as_of), LATER)
    assert (str(found.period_end), str(found.next_due)) == (period_end, next_due)


@pytest.mark.parametrize("as_of", [None, date(2024, 11, 29), date(2999, 1, 1)])
def test_a_day_counts_only_once_it_has_closed(as_of):
    # New York closed early, at 18:00 UTC, on the day after Thanksgiving.
    before = timetable("XNYS", "monthly", as_of, datetime(2024, 11, 29, 17, 59, tzinfo=UTC))
    after = timetable("XNYS", "monthly", as_of, datetime(2024, 11, 29, 18, 1, tzinfo=UTC))
    assert (before.as_of, before.period_end) == (date(2024, 11, 28), date(2024, 10, 31))
    assert (after.as_of, after.period_end) == (date(2024, 11, 29), date(2024, 11, 29))


def test_age_counts_trading_days():
    found = timetable("XNYS", "monthly", date(2024, 4, 2), LATER)
    assert [found.age(date(2024, 3, day)) for day in (27, 28, 29)] == [3, 2, 2]


def test_refusals():
    with pytest.raises(InputError, match="did you mean 'XLON'"):
        timetable("XLOND", "monthly", None, LATER)
    with pytest.raises(InputError, match="does not cover 2001-01-01"):
        timetable("XSAU", "monthly", date(2001, 1, 1), LATER)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be changed here")
@pytest.mark.parametrize(("zone", "hour"), [("America/New_York", 17), ("UTC", 22), ("Asia/Tokyo", 7)])
def test_the_hour_after_the_close_is_local(zone, hour):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        found = after_the_close("XNYS", LATER)
    time.tzset()
    assert (found.hour, found.minute) == (hour, 0)
