"""Which trading days have closed, and which of them end a period."""

import datetime
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from portfolio.errors import InputError, suggest
from portfolio.trading.settings import Every

_DAY = datetime.timedelta(days=1)
_MARGIN = 400 * _DAY  # Enough to see the end of last year and of this one.
_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


@dataclass(frozen=True, slots=True)
class Timetable:
    """An exchange seen from `as_of`, the last day whose prices may be used."""

    as_of: datetime.date
    period_end: datetime.date
    next_due: datetime.date | None
    sessions: tuple[datetime.date, ...]

    def age(self, day: datetime.date) -> int:
        """The number of trading days that have closed since `day`."""
        return bisect_right(self.sessions, self.as_of) - bisect_right(self.sessions, day)


def timetable(code: str, every: Every, as_of: datetime.date | None, now: datetime.datetime) -> Timetable:
    """A day counts once its session has closed, so neither `as_of` nor a late clock can reach past `now`."""
    reference = min(as_of or datetime.date.max, now.date() + _DAY)
    exchange, last_known = _exchange(code, reference)
    sessions = tuple(exchange.sessions.date)
    today = now.astimezone(exchange.tz).date()
    still_open = today in sessions and now < exchange.session_close(today)
    as_of = min(reference, today - _DAY if still_open else today)

    weekdays = {day.weekday() for day in sessions if abs(day - as_of) < 30 * _DAY}
    from_sunday = 6 in weekdays and 5 not in weekdays
    ends = [
        day
        for day, following in pairwise((*sessions, last_known + _DAY))
        if _period(day, every, from_sunday) != _period(following, every, from_sunday)
    ]
    closed = bisect_right(ends, as_of)
    if not closed or as_of > last_known:
        raise _not_covered(code, as_of)
    return Timetable(as_of, ends[closed - 1], ends[closed] if closed < len(ends) else None, sessions)


def after_the_close(code: str, now: datetime.datetime) -> datetime.time:
    """A time on this machine's clock that is at least an hour after the close, in summer and in winter."""
    exchange, _ = _exchange(code, now.date())
    latest = max(
        close.to_pydatetime().astimezone().replace(tzinfo=None) - session.to_pydatetime()
        for session, close in exchange.closes.tail(366).items()
    )
    return (datetime.datetime(2000, 1, 2) + latest + datetime.timedelta(hours=1)).time()


def _period(day: datetime.date, every: Every, from_sunday: bool) -> int:
    if every == "daily":
        return day.toordinal()
    if every == "weekly":
        return (day.toordinal() - (0 if from_sunday else 1)) // 7
    return (12 * day.year + day.month - 1) // _MONTHS[every]


def _exchange(code: str, around: datetime.date) -> tuple[Any, datetime.date]:
    """The exchange's calendar near a day, and the last day that it speaks for."""
    import exchange_calendars

    names = exchange_calendars.get_calendar_names()
    name = next((name for name in names if name.casefold() == code.casefold()), None)
    if name is None:
        raise InputError(
            f'rebalance.calendar is {code!r}, which names no exchange; give a code such as "XNYS", "XLON", "XETR" '
            f'or "24/7"{suggest(code, names)}'
        )
    if around.year < 1900:
        raise _not_covered(code, around)
    start, end = around - _MARGIN, around + _MARGIN
    try:
        return exchange_calendars.get_calendar(name, start=start, end=end), end
    except ValueError:
        # Some exchanges announce their holidays only a year ahead.
        known = exchange_calendars.get_calendar(name)
    start = max(start, known.bound_min().date()) if known.bound_min() else start
    end = min(end, known.bound_max().date()) if known.bound_max() else end
    if not start < around <= end + _DAY:
        raise _not_covered(code, around)
    return exchange_calendars.get_calendar(name, start=start, end=end), end


def _not_covered(code: str, day: datetime.date) -> InputError:
    return InputError(
        f"the calendar {code} does not cover {day}; check the date, upgrade the package exchange-calendars, or set "
        'rebalance.calendar = "24/5"'
    )
