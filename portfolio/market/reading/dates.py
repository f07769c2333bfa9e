"""Dates in their usual spellings. A time of day or an offset never moves the day that is written."""

import calendar
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from portfolio.errors import InputError
from portfolio.market.reading.sheet import distinct, key

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus avgust",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)(?:[a-z]*(?:day|tag|woch)|s|rs?)?\.?,? ", re.I
)
_TIME = re.compile(
    r"(?:T|,? +|(?<=\d{4}):)(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.]\d\d(?:[.,]\d+)?)? ?(?P<half>[AaPp][Mm])? ?"
    r"(?P<zone>Z|(?:GMT|UTC)? ?[-+]\d\d(?::?\d\d)?|[A-Z]{2,5}|Uhr)? ?(?:\[?[A-Za-z]+/[\w/]+\]?|\(.*\))?$"
)
# Rarer spellings, and the usual ones that they stand for.
_RESPELLINGS = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (r"^'|(?<=\d) ?\([^\W\d]{1,3}\)$", ""),
        (r"^(\d{4})(\d\d)(\d\d)[T ]*(\d\d):?(\d\d):?(\d\d)(?=Z?$|[ +-])", r"\1-\2-\3 \4:\5:\6"),
        (r"^(\w{3} \w{3} +\d\d?) (\d\d:\d\d:\d\d(?: \w{3,5})?) (\d{4})$", r"\1 \3 \2"),
        (r"^(\d{4})[-_](\d\d)[-_](\d\d)(?:Z|[-+]\d\d:\d\d)?$", r"\1-\2-\3"),
        (r"^(\d\d?) (\d\d?) (\d{4})$", r"\1/\2/\3"),
    )
]
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?)[.日일]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_GAP = r"(?:\.?[-/ ,]+(?:de )?|\.?)"
_NAME, _DAY, _YEAR = r"(?P<name>[^\W\d_]{3,10})", r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"'?(?P<year>\d{4}|\d\d)"
_NAMED = [
    re.compile(pattern)
    for pattern in (
        _NAME + _GAP + _YEAR,
        _DAY + _GAP + _NAME + _GAP + _YEAR,
        _NAME + _GAP + _DAY + "[-/ ,]+" + _YEAR,
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}(?:{_GAP}{_DAY})?",
    )
]
_MONTH_ONLY = re.compile(r"(?P<year>\d{4})[-/Mm年](?P<month>\d\d?)月?|(?P<month2>\d\d?)[-/](?P<year2>\d{4})")
_MONTH_WITH_DOT = re.compile(r"(1[89]\d\d|20\d\d)\.(0[1-9]|1[0-2])|(0[1-9]|1[0-2])\.(1[89]\d\d|20\d\d)")
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[- /]?(\d{4})")
_SERIAL_ZERO = date(1899, 12, 30)
_UTC_NAMES = ("Z", "UTC", "+00:00", "+0000", "+00", "GMT")


class Reading(NamedTuple):
    """What a spelling can mean. The two days differ, or one is None, only for the likes of 01/02/2024."""

    day_first: date | None
    month_first: date | None
    style: str
    year_first: date | None = None  # 24/01/02
    utc_time: timedelta | None = None  # of day; the exchange's day may then be another


@lru_cache(maxsize=1 << 15)  # The files of a folder repeat one another's dates.
def read_date(text: str) -> Reading | None:
    """None if the text is no date. The style is `digits` for 20240131, 202401, 2024, serials and Unix times."""
    if len(text) > 70:
        return None
    if (reading := _read_usual(text)) is not None:
        return reading
    respelled = text
    for pattern, usual in _RESPELLINGS:
        respelled = pattern.sub(usual, respelled)
    reading = None if respelled == text else _read_usual(respelled)
    # Fourteen digits can be a market value too.
    return reading._replace(style="digits") if reading and text.isdigit() else reading


def _read_usual(text: str) -> Reading | None:
    try:
        if re.fullmatch(r"\d+(\.\d+)?", text):
            return _read_digits(text)
        time = _TIME.search(text)
        reading = _read_day(_WEEKDAY.sub("", text[: time.start()] if time else text))
    except (ValueError, OverflowError):
        return None
    if reading is None or time is None or time["zone"] not in _UTC_NAMES:
        return reading
    hour = int(time["hour"]) % 12 + 12 * (time["half"].upper() == "PM") if time["half"] else int(time["hour"])
    return reading._replace(utc_time=timedelta(hours=hour, minutes=int(time["minute"])))


def _read_digits(text: str) -> Reading | None:
    if dotted := _MONTH_WITH_DOT.fullmatch(text):
        return _sure(_month_end(int(dotted[1] or dotted[4]), int(dotted[2] or dotted[3])), "digits")
    whole = text.partition(".")[0]
    if len(whole) == 5:
        return _sure(_SERIAL_ZERO + timedelta(int(whole)), "digits")
    if float(text) != int(whole):
        return None
    if len(whole) in (9, 10, 12, 13, 16, 19):
        seconds = int(whole) // 1000 ** ((len(whole) - 8) // 3)
        instant = datetime.fromtimestamp(seconds, UTC)
        day, clock = instant.date(), timedelta(seconds=seconds % 86400)
        return Reading(day, day, "digits", utc_time=clock) if day.year < 2100 else None
    if len(whole) not in (4, 6, 8) or not 1700 <= int(whole[:4]) < 2100:
        return None
    year, month = int(whole[:4]), int(whole[4:6] or 12)
    return _sure(date(year, month, int(whole[6:])) if len(whole) == 8 else _month_end(year, month), "digits")


def _read_day(text: str) -> Reading | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return _sure(date(*map(int, match.groups())), "year first")
    if match := _YEAR_LAST.fullmatch(text):
        return _read_year_last(int(match[1]), int(match[3]), match[4], "dots" if match[2] == "." else "year last")
    if match := _MONTH_ONLY.fullmatch(text):
        return _sure(_month_end(int(match["year"] or match["year2"]), int(match["month"] or match["month2"])), "month")
    if match := _QUARTER.fullmatch(text):
        return _sure(_month_end(int(match[1] or match[4]), 3 * int(match[2] or match[3])), "quarter")
    for pattern in _NAMED:
        if (match := pattern.fullmatch(text)) and (month := MONTHS.get(key(match["name"]))):
            year, day = _full_year(match["year"]), match.groupdict().get("day")
            return _sure(date(year, month, int(day)) if day else _month_end(year, month), "named")
    return None


def _read_year_last(first: int, second: int, last: str, style: str) -> Reading | None:
    year = _full_year(last)
    year_first = _valid(_full_year(f"{first:02}"), second, int(last)) if len(last) == 2 else None
    reading = Reading(_valid(year, second, first), _valid(year, first, second), style, year_first)
    return reading if reading.day_first or reading.month_first else None


def _sure(day: date, style: str) -> Reading | None:
    return Reading(day, day, style) if 1700 <= day.year < 2200 else None


def _valid(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError):
        return date(year, month, day)
    return None


def _month_end(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def _full_year(text: str) -> int:
    """Market data lies in the past, so a two-digit year is the latest that is not after next year."""
    if len(text) == 4:
        return int(text)
    return int(text) + (2000 if 2000 + int(text) <= date.today().year + 1 else 1900)


class DateColumn:
    """A column's cells, read once per distinct spelling. `is_date` marks the cells that are dates."""

    def __init__(self, cells: pa.Array) -> None:
        self._texts, self._places = distinct(cells)
        self._iso = np.array([len(text) == 10 and text[4] == text[7] == "-" for text in self._texts], bool)
        self._days = np.full(len(self._texts), "NaT", "datetime64[D]")
        try:
            self._days[self._iso] = np.array(list(compress(self._texts, self._iso)), "datetime64[D]")
        except ValueError:
            self._iso[:] = False
        self._readings = {int(place): read_date(self._texts[place]) for place in np.flatnonzero(~self._iso)}
        known = self._iso.copy()
        known[[place for place, reading in self._readings.items() if reading]] = True
        self.is_date: np.ndarray = known[self._places]

    def text(self, row: int) -> str:
        return self._texts[self._places[row]]

    def days(
        self, rows: np.ndarray, where: Callable[[int], str], day_first: bool | None = None, timezone: str | None = None
    ) -> np.ndarray:
        """The days at `rows`, all read the same way. `where` describes a row for a message."""
        if not self.is_date[rows].all():
            row = int(rows[self.is_date[rows].argmin()])
            raise InputError(f"{where(row)}: {self.text(row)!r} is not a date; write it as 2024-01-31")
        places = self._places[rows]
        spelled = {int(place): self._readings[place] for place in dict.fromkeys(places[~self._iso[places]].tolist())}
        readings = {place: reading for place, reading in spelled.items() if reading}

        def cite(place: int) -> str:
            return f"{where(int(rows[np.argmax(places == place)]))}: {self._texts[place]!r}"

        days = self._days.copy()
        if readings:
            days[list(readings)] = _choose_order(readings, day_first, cite)
            _move_to_exchange_days(days, readings, timezone, cite)
            _check_one_spelling(days[places], readings, bool(self._iso[places].any()), cite)
        return days[places]


def _choose_order(readings: dict[int, Reading], day_first: bool | None, cite: Callable[[int], str]) -> list[date]:
    not_day = next((place for place, reading in readings.items() if not reading.day_first), None)
    not_month = next((place for place, reading in readings.items() if not reading.month_first), None)
    if not_day is not None and not_month is not None:
        raise InputError(
            f"{cite(not_day)} has the month first, but {cite(not_month)} has the day first; write all dates one way"
        )
    if day_first is not None and (against := not_day if day_first else not_month) is not None:
        raise InputError(f"{cite(against)} contradicts data.day_first = {str(day_first).lower()}; correct one of them")
    if day_first is None:
        _check_year_is_last(readings, cite)
        day_first = not_day is None
        # Nobody writes the month first with dots.
        unsure = [place for place, it in readings.items() if it.day_first != it.month_first and it.style != "dots"]
        if not_day is None and not_month is None and unsure:
            reading = readings[unsure[0]]
            raise InputError(
                f"{cite(unsure[0])} could be {reading.day_first:%d %B} or {reading.month_first:%B %d}, and no other "
                "date settles it; set data.day_first = true or false"
            )
    return [day for it in readings.values() if (day := it.day_first if day_first else it.month_first)]


def _check_year_is_last(readings: dict[int, Reading], cite: Callable[[int], str]) -> None:
    """24/01/02, 24/01/03, ... would otherwise pass for the 24th of January in successive years."""
    days = [reading.year_first for reading in readings.values() if reading.year_first]
    usual = [day for it in readings.values() if (day := it.day_first or it.month_first)]
    if (
        len(days) == len(readings) > 2
        and _is_sorted(np.array(days))
        and max(days) - min(days) < max(usual) - min(usual)
    ):
        raise InputError(
            f"{cite(next(iter(readings)))} may have the year first or last; write four-digit years, "
            "or set data.day_first if the year is last"
        )


def _move_to_exchange_days(
    days: np.ndarray, readings: dict[int, Reading], timezone: str | None, cite: Callable[[int], str]
) -> None:
    instants = {
        place: datetime.combine(days[place].item(), datetime.min.time(), UTC) + reading.utc_time
        for place, reading in readings.items()
        if reading.utc_time is not None
    }
    if timezone and instants:
        zone = time_zone(timezone)
        # Midnight in UTC is how many vendors write a plain day, which a zone in America must not move.
        if any(instant.hour or instant.minute for instant in instants.values()):
            days[list(instants)] = [instant.astimezone(zone).date() for instant in instants.values()]
        return
    # Midnight east of Greenwich is the evening before in UTC, which turns Mondays into Sundays.
    evenings = {place: instant.weekday() for place, instant in instants.items() if instant.hour >= 10}
    if 6 in evenings.values() and 5 not in evenings.values():
        sunday = next(place for place, weekday in evenings.items() if weekday == 6)
        raise InputError(
            f"{cite(sunday)} is a Sunday in UTC, so the exchange's day seems to have been moved; "
            "set data.timezone to the exchange's zone, such as 'Asia/Tokyo', or to 'UTC' to keep these days"
        )


def time_zone(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"data.timezone {name!r} is unknown; give a name such as 'Europe/Berlin'") from None


def _check_one_spelling(days: np.ndarray, readings: dict[int, Reading], iso: bool, cite: Callable[[int], str]) -> None:
    """A spreadsheet in another locale converts 02/01 (wrongly) and leaves 13/01 as text."""
    left = [place for place, reading in readings.items() if reading.style in ("dots", "year last")]
    converted = iso or any(reading.style == "year first" for reading in readings.values())
    if left and converted and not _is_sorted(np.array(list(dict.fromkeys(days.tolist())))):
        raise InputError(
            f"{cite(left[0])} is spelled unlike other dates, and the dates are out of order: a spreadsheet may have "
            "swapped day and month in some; write all dates as 2024-01-31"
        )


def _is_sorted(days: np.ndarray) -> bool:
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())
