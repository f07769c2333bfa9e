"""What a reader needs in order to check a result or to get it again."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import PurePath
from typing import Any

import msgspec

from portfolio.engine.qp.problem import Certificate
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.content import Block, Bullets, Cell, Column, Facts, Paragraph, Table

TITLE = "Notes and settings"
# How much of the first page the warnings may take, in characters.
WARNING_ROOM, LONGEST_WARNING, LINE = 1000, 250, 125


def version() -> str:
    try:
        return metadata.version("portfolio-cg")
    except metadata.PackageNotFoundError:
        return "unknown"


def urgent_warnings(warnings: Sequence[str]) -> tuple[list[Block], bool]:
    """A box with as many warnings as the first page has room for, and whether that is all of them in full."""
    lines: list[str] = []
    room = WARNING_ROOM
    for warning in map(text.sentence, warnings):
        line = warning if len(warning) <= LONGEST_WARNING else warning[: LONGEST_WARNING - 2].rpartition(" ")[0] + " …"
        room -= LINE * -(-len(line) // LINE)
        if room < 0:
            break
        lines.append(line)
    whole = lines == [text.sentence(warning) for warning in warnings]
    if not whole:
        lines.append(f"All {text.count(len(warnings), 'warning')} can be read in full in the notes at the end.")
    return ([Bullets("Before you act on this", lines, urgent=True)] if lines else []), whole


def data_notes(warnings: Sequence[str]) -> Block:
    if not warnings:
        return Paragraph("The checks of the data and of the result raised no warning.")
    return Bullets("Data notes and warnings", [text.sentence(warning) for warning in warnings])


def data_facts(data: MarketData) -> Facts:
    pairs = [("Assets", f"{len(data.labels):,}")]
    if data.given is None:
        pairs += [
            ("Dates", _span(data)),
            ("Observations", f"{len(data.days):,} {data.frequency or ''}".strip()),
            ("Periods a year", f"{data.periods_per_year:g}"),
        ]
    else:
        pairs.append(("Source", "a given mean and covariance"))
    optional = [("Currency", data.currency), ("Benchmark", data.benchmark_name)]
    pairs += [(name, str(value)) for name, value in optional if value]
    pairs += [("Risk-free rate", text.percent(data.risk_free)), ("Fingerprint", data.fingerprint)]
    return Facts("Data", pairs)


def scope(data: MarketData) -> str:
    source = "given mean and covariance" if data.given is not None else f"data from {_span(data)}"
    return f"{text.count(len(data.labels), 'asset')}, {source}"


def _span(data: MarketData) -> str:
    return f"{text.day(data.days[0].item())} to {text.day(data.days[-1].item())}"


def certificate_blocks(certificate: Certificate, verdict: str) -> list[Block]:
    pairs = [
        ("Status", certificate.status),
        ("Duality gap", text.small(certificate.gap)),
        ("Largest violation", text.small(certificate.violation)),
    ]
    note = (
        f"{text.sentence(verdict)} The gap bounds how much better any allowed portfolio could be on these estimates. "
        "It says nothing of how good the estimates are."
    )
    return [Facts("Certificate", pairs), Paragraph(note, "note")]


def settings_table(settings: Mapping[str, Any], sections: Iterable[str], made_by: str | None = None) -> Table:
    rows = [
        [Cell(f"[{section}]"), Cell(";  ".join(assignments))]
        for section in sections
        if (assignments := list(_assignments(settings.get(section) or {})))
    ]
    note = f"With these settings and data of the same fingerprint, portfolio {made_by or version()} gives this again."
    columns = [Column("Section", False), Column("Values", False, True)]
    return Table("Settings", columns, rows, note, sortable=False)


def _assignments(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if value is not None and value not in ([], {}, (), ""):
            yield f"{key} = {_toml(value)}"


def setting_text(value: Any) -> str:
    return value if isinstance(value, str) else _toml(msgspec.to_builtins(value, enc_hook=repr))


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(_assignments(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str):
        # A client has no business knowing the folders on the author's machine.
        return f'"{PurePath(value).name if os.path.isabs(value) else value}"'
    return json.dumps(value) if isinstance(value, bool) else str(value)
