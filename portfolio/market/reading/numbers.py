"""Numbers as they are written around the world: `$1,234.50`, `1.234,5 €`, `(0.25)`, `1.5%`."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from portfolio.market.reading.sheet import tidy

MISSING = frozenset(
    {"", ".", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nd", "n/d", "k.a.", "null"}
    | {"none", "<na>", "\\n", "#n/a", "#na", "#nv", "#n/d", "#n/b", "missing"}
)
CURRENCY_CODES = (
    "USD|EUR|GBP|GBX|GBp|JPY|CHF|CAD|AUD|NZD|CNY|CNH|RMB|HKD|SGD|TWD|KRW|INR|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|RSD|"
    "BGN|RUB|UAH|TRY|ILS|ZAR|ZAc|BRL|MXN|ARS|CLP|COP|PEN|IDR|MYR|THB|PHP|VND|SAR|AED|QAR|KWD|EGP|NGN"
)
CURRENCY = (
    rf"{CURRENCY_CODES}|(?:US|CA|AU|NZ|HK|NT|MX|[ACRS])?\$|(?:JP|CN)?¥|[€£₹₩₽₺₪₫฿₴₦₱¢円元원]"
    r"|[kK]r\.?|zł|Kč|Ft|S?Fr\.?|Rs\.?|Rp|lei|din\.?|руб\.?|R|p"
)
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SPACES = " '’"


def _digits(decimal: str) -> str:
    """Thousands come in threes, or in twos and a last three as in India."""
    group, point = ("[," if decimal == "." else "[.") + _SPACES + "]", re.escape(decimal)
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d+"
    return rf"(?:(?:{whole})(?:{point}\d*)?|{point}\d+){_EXPONENT}"


_DIGITS = {decimal: re.compile(_digits(decimal), re.ASCII) for decimal in ".,"}
_PLAIN = {decimal: rf"^[-+]?(\d+([{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}$" for decimal in ".,"}
_DRESSED = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<prefix>{CURRENCY})? ?(?P<sign>[-+(]?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,{_SPACES}]*\d)?[.,]?{_EXPONENT})"
    rf" ?(?P<close>\)?) ?(?P<suffix>%|{CURRENCY})?(?P<after>[-)]?)",
    re.ASCII,
)
_SIGNS = {"": 1.0, "+": 1.0, "-": -1.0, "()": -1.0}


class Numbers(NamedTuple):
    """`units` is None where no cell has a sign of currency or percent; `bad` is the first cell that is no number."""

    values: np.ndarray
    units: np.ndarray | None = None
    bad: int | None = None


def parse_numbers(cells: pa.Array, decimal: str, typed: np.ndarray | None = None) -> Numbers:
    """NaN for an empty cell. A percentage comes back as a fraction."""
    values = None
    if decimal == "." or typed is None:
        values = _cast_plain(cells if decimal == "." else _with_marks_swapped(cells))
    if values is None:
        return _parse_mixed(cells, decimal, typed)
    return Numbers(values, None, _first_absurd(values))


def _with_marks_swapped(cells: pa.Array) -> pa.Array:
    validity, offsets, text = cells.buffers()
    swapped = pa.py_buffer(text.to_pybytes().translate(bytes.maketrans(b".,", b",.")))
    return pa.Array.from_buffers(cells.type, len(cells), [validity, offsets, swapped], offset=cells.offset)


def _cast_plain(cells: pa.Array) -> np.ndarray | None:
    offsets = np.frombuffer(cells.buffers()[1], np.int64)[cells.offset : cells.offset + len(cells) + 1]
    filled = offsets[1:] != offsets[:-1]
    try:
        cells[:200].filter(filled[:200]).cast(pa.float64())  # a cast that fails is slow, so try a few first
        if filled.all():
            return cells.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
        values = np.full(len(cells), np.nan)
        values[filled] = cells.filter(filled).cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return values


def _parse_mixed(cells: pa.Array, decimal: str, typed: np.ndarray | None) -> Numbers:
    """Plain numbers are converted in bulk, and the rest once per distinct spelling."""
    cells = pc.ascii_trim_whitespace(cells)
    plain = pc.match_substring_regex(cells, _PLAIN[decimal]).to_numpy(zero_copy_only=False)
    if typed is not None:
        plain |= typed & (pc.binary_length(cells).to_numpy() > 0)
    values = np.full(len(cells), np.nan)
    values[plain] = pc.replace_substring(cells.filter(plain), ",", ".").cast(pa.float64()).to_numpy()

    others = cells.filter(~plain).dictionary_encode()
    places, spellings = np.flatnonzero(~plain), others.indices.to_numpy()
    readings: list[tuple[float, str]] = []
    for text in others.dictionary.to_pylist():
        reading = parse_number(text, decimal)
        if reading is None:
            return Numbers(values, None, int(places[np.argmax(spellings == len(readings))]))
        readings.append(reading)
    values[places] = np.array([value for value, _ in readings])[spellings]
    units = None
    if any(unit for _, unit in readings):
        units = np.full(len(cells), "", "U4")
        units[places] = np.array([unit for _, unit in readings])[spellings]
    return Numbers(values, units, _first_absurd(values))


def parse_number(text: str, decimal: str) -> tuple[float, str] | None:
    """The value and its unit (a currency, `%` or nothing), or None if the text is no number."""
    text = _plain_characters(text)
    if is_missing(text):
        return np.nan, ""
    match = _DRESSED.fullmatch(text)
    if not match or not _DIGITS[decimal].fullmatch(match["digits"]):
        return None
    sign = _SIGNS.get(match["before"] + match["sign"] + match["close"] + match["after"])
    if sign is None:
        return None
    digits = match["digits"].translate(_UNGROUP[decimal])
    if match["suffix"] == "%":
        return sign * float(digits) / 100, "%"
    return sign * float(digits), match["suffix"] or match["prefix"] or ""


_UNGROUP = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


def _plain_characters(text: str) -> str:
    text = " ".join(tidy(text).split())
    if text.isascii():
        return text
    # Only full-width forms are folded: a superscript is a footnote mark, not a digit.
    text = "".join(unicodedata.normalize("NFKC", letter) if letter >= "\uff00" else letter for letter in text)
    return re.sub("[−–](?=.)", "-", text)


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    match = _DRESSED.fullmatch(_plain_characters(text))
    return match is not None and any(pattern.fullmatch(match["digits"]) for pattern in _DIGITS.values())


def is_missing(text: str) -> bool:
    """Bloomberg adds a reason: `#N/A Field Not Applicable`."""
    folded = text.casefold()
    return folded in MISSING or folded.startswith("#n/a ")


class DecimalEvidence(NamedTuple):
    """How many cells can only have a decimal point, only a decimal comma, or either (with the first of those)."""

    points: int
    commas: int
    either: int
    example: str


def decimal_evidence(cells: pa.Array) -> DecimalEvidence:
    points = commas = either = 0
    example = ""
    for start in range(0, len(cells), 2000):
        some = cells[start : start + 2000]
        for text in some.filter(pc.match_substring_regex(some, "[.,]")).to_pylist():
            if match := _DRESSED.fullmatch(_plain_characters(text)):
                point, comma = (_DIGITS[decimal].fullmatch(match["digits"]) is not None for decimal in ".,")
                points += point and not comma
                commas += comma and not point
                either += point and comma
                example = example or (text.strip() if point and comma else "")
        if points + commas >= 100:
            break
    return DecimalEvidence(points, commas, either, example)


def _first_absurd(values: np.ndarray) -> int | None:
    """Infinity, or the likes of 1.8E+308, which some programs write for a missing value."""
    flags = (values > 1e30) | (values < -1e30)
    return int(flags.argmax()) if flags.any() else None
