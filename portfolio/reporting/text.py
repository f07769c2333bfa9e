"""Numbers, dates and names as a reader sees them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from portfolio.reporting.content import Cell

MISSING = "–"
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
Number = float | Decimal | None

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_PLAIN_OPENING = re.compile(
    r"(a|an|the|all|no|not|nothing|none|only|some|each|every|there|this|these|it|on|in|at|with|without|since"
    r"|after|left|taken|sold|held|estimated|prices|returns|dates) "
)


def number(value: Number, digits: int = 2, *, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    size = f"{abs(value):,.{digits}f}"
    if not size.strip("0.,"):
        return size
    return "−" + size if value < 0 else "+" * signed + size


def percent(value: Number, digits: int = 2, *, signed: bool = False) -> str:
    text = number(None if value is None else value * 100, digits, signed=signed)
    return text if text == MISSING else text + "%"


def small(value: float | None) -> str:
    """A gap or a violation, whose order of size is what matters."""
    if value is None or not math.isfinite(value):
        return MISSING
    return "0" if value == 0 else f"{value:.1e}"


def day(when: date | None) -> str:
    return MISSING if when is None else f"{when.day} {MONTHS[when.month - 1]} {when.year}"


def stopped(message: str) -> str:
    return message if message.endswith((".", "?", "!")) else message + "."


def sentence(message: str) -> str:
    """A message as a sentence. Only a plain first word gets a capital, since any other may be a name or a setting."""
    return stopped(message[0].upper() + message[1:] if _PLAIN_OPENING.match(message) else message)


def left_out(part: str, reason: object) -> str:
    return f"{part} is left out: {stopped(str(reason))}"


def printable(text: object) -> str:
    """Text without the control characters that no font has, that XML forbids, or that would mirror what follows."""
    return _UNPRINTABLE.sub(" ", str(text))


def shorten(text: object, most: int = 18) -> str:
    """A name that fits in a chart. The end is kept, since similar names often differ only there."""
    whole = printable(text)
    return whole if len(whole) <= most else f"{whole[: most - 5].rstrip()}…{whole[-4:].lstrip()}"


def shorten_all(names: Iterable[object], most: int = 18) -> list[str]:
    """Shortened names. Those that would look alike show the place where they first differ."""
    wholes = [printable(name) for name in names]
    alike = defaultdict(list)
    for whole in dict.fromkeys(wholes):
        alike[shorten(whole, most)].append(whole)
    labels: dict[str, str] = {}
    for short, group in alike.items():
        labels |= {group[0]: short} if len(group) == 1 else _told_apart(group, most)
    return [labels[whole] for whole in wholes]


def _told_apart(names: list[str], most: int) -> dict[str, str]:
    head, room = most // 3, most - most // 3 - 2
    labels = {}
    for name in names:
        differs = max(_shared_start(name, other) for other in names if other != name)
        start = max(name.rfind(" ", 0, differs) + 1, differs - room // 2, head)
        labels[name] = f"{name[:head]}…{name[start : start + room].rstrip()}" + "…" * (start + room < len(name))
    if len(set(labels.values())) < len(names):
        return {name: f"{label} ({number})" for number, (name, label) in enumerate(labels.items(), 1)}
    return labels


def _shared_start(first: str, second: str) -> int:
    differences = (place for place, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differences, min(len(first), len(second)))


def natural_order(name: object) -> list[str | int]:
    """A key by which S2 comes before S10."""
    pieces = re.split(r"(\d{1,18})", str(name).casefold())
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def unique(lines: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(lines))


def percent_cell(value: Number, digits: int = 2, *, signed: bool = False, bar: float | None = None) -> Cell:
    return Cell(percent(value, digits, signed=signed), _sort_value(value), bar=bar)


def number_cell(value: Number, digits: int = 2, *, signed: bool = False) -> Cell:
    return Cell(number(value, digits, signed=signed), _sort_value(value))


def day_cell(when: date | None) -> Cell:
    return Cell(day(when), None if when is None else when.toordinal())


def _sort_value(value: Number) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Period:
    """The span of time that returns and volatilities refer to. Given moments are not annualised."""

    annual: bool

    @property
    def unit(self) -> str:
        return "a year" if self.annual else "per period"

    @property
    def digits(self) -> int:
        return 2 if self.annual else 3

    def rate(self, value: Number) -> str:
        return percent(value, self.digits)

    def cell(self, value: Number) -> Cell:
        return percent_cell(value, self.digits)
