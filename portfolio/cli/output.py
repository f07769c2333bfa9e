"""What commands print. Results go to standard output and all else to standard error; no text is read as markup."""

import json
import math
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any, TextIO

import click

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NUMBER = re.compile(r"[-+−<>≤≥]? ?[$€£]?(\d[\d,]*\.?\d*(e[-+]?\d+)?|inf) ?(%|×|s|ms|µs|bps?)?")
_IN_ASCII = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "x", "→": "->", "…": "...", "λ": "lambda"})
NOTHING = "-"


def say(text: str = "", *, bold: bool = False) -> None:
    """Print a line of the result. A terminal gets it wrapped between words."""
    text = _printable(_wrapped(text) if sys.stdout.isatty() else text, sys.stdout)
    click.echo(click.style(text, bold=True) if bold else text)


def note(text: str) -> None:
    click.echo(_printable(text, sys.stderr), err=True)


def print_json(document: object) -> None:
    """Print strict JSON: NaN and infinities become null, dates ISO text, and arrays and Series lists and objects."""
    click.echo(json.dumps(_plain(document), indent=2, allow_nan=False))
    if (ctx := click.get_current_context(silent=True)) is not None:
        ctx.meta["portfolio.printed"] = True


def print_table(title: str | None, header: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
    """Print a table and an empty line. Columns of numbers are aligned right, and no cell is ever cut short."""
    from rich.cells import cell_len

    body = [[_cell(value) for value in row] for row in rows]
    lines = [[_cell(name) for name in header], *body] if header else body
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    numeric = [_are_numbers(row[index] for row in body) for index in range(len(widths))]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    if title:
        say(title, bold=True)
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [gap + cell if right else cell + gap for cell, gap, right in zip(line, gaps, numeric, strict=True)]
        click.echo(("  " + "  ".join(cells)).rstrip())
    say()


def percent(value: float | None, digits: int = 2) -> str:
    return NOTHING if value is None or math.isnan(value) else f"{value:z,.{digits}%}"


def number(value: float | None, digits: int = 2) -> str:
    return NOTHING if value is None or math.isnan(value) else f"{value:z,.{digits}f}"


def _cell(value: object) -> str:
    text = NOTHING if value is None else _iso(value) if isinstance(value, date) else str(value)
    return _printable(text.replace("\n", " ").replace("\t", " "), sys.stdout)


def _are_numbers(cells: Iterable[str]) -> bool:
    return all(cell in ("", NOTHING) or _NUMBER.fullmatch(cell) for cell in cells)


def _wrapped(text: str) -> str:
    width = shutil.get_terminal_size().columns
    indent = " " * (len(text) - len(text.lstrip(" ")))
    if len(text) <= width or "\n" in text:
        return text
    return textwrap.fill(text, width, subsequent_indent=indent * 2, break_long_words=False, break_on_hyphens=False)


def _printable(text: str, stream: TextIO) -> str:
    """Spell out what would steer a terminal, and what the stream's encoding lacks."""
    text = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not text.isascii() and not encoding.lower().startswith("utf"):
        text = text.translate(_IN_ASCII)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _iso(day: date) -> str:
    return day.date().isoformat() if isinstance(day, datetime) and day.time() == time() else day.isoformat()


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None  # Adding zero clears the sign of -0.0.
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, date):
        return _iso(value) if value == value else None  # pandas's NaT is a date that differs from itself.
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return _plain(float(value))
