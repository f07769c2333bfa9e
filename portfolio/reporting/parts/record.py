"""What a reader needs in order to check a result or to get it again."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import PurePath
from typing import Any

import msgspec

from portfolio.allocation.solution import Solution
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.content import Block, Cell, Column, Columns, Facts, Paragraph, Section, Table
from portfolio.wording import counted

STRATEGY_SETTINGS = ("data", "estimate", "objective", "constraints", "solver")


def version() -> str:
    try:
        return metadata.version("portfolio-cg")
    except metadata.PackageNotFoundError:
        return "unknown"


def record_section(
    settings: Mapping[str, Any],
    sections: Sequence[str],
    data: MarketData | None,
    beside: Sequence[Block] = (),
    made_by: str | None = None,
) -> Section:
    """The data and the named `sections` of the settings. Kept together, it never leaves a last page nearly empty."""
    if data is not None and data.given is not None:
        sections = [section for section in sections if section not in ("estimate", "backtest")]
    inputs = "these settings, the same holdings" if "account" in sections else "these settings"
    promise = f"With {inputs} and data of the same fingerprint, portfolio {made_by or version()} gives this again."
    facts: list[Block] = [*beside] if data is None else [Columns([_data_facts(data)], beside or [_fingerprint_note()])]
    return Section("How to reproduce this", [*facts, _settings_table(settings, sections, promise)], fit="together")


def _fingerprint_note() -> Paragraph:
    return Paragraph(
        "The fingerprint is a digest of every name, date and number in the data. If it differs from that of another "
        "report, the two were made from different data."
    )


def _data_facts(data: MarketData) -> Facts:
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
    pairs += [
        ("Risk-free rate", text.Period(data.given is None).rate(data.risk_free)),
        ("Fingerprint", data.fingerprint),
    ]
    return Facts("Data", pairs)


def scope(data: MarketData) -> str:
    source = "given mean and covariance" if data.given is not None else f"data from {_span(data)}"
    return f"{counted(len(data.labels), 'asset')}, {source}"


def _span(data: MarketData) -> str:
    return f"{text.day(data.days[0].item())} to {text.day(data.days[-1].item())}"


def certificate_blocks(solution: Solution) -> list[Block]:
    certificate = solution.certificate
    pairs = [
        ("Status", certificate.status.replace("-", " ")),
        ("Duality gap", text.small(certificate.gap)),
        ("Largest violation", text.small(certificate.violation)),
    ]
    note = text.sentence(solution.verdict)
    if solution.tradable and certificate.status != "heuristic":
        note += " That holds for these estimates, and says nothing of how good they are."
    return [Facts("Certificate", pairs), Paragraph(note, "note")]


def _settings_table(settings: Mapping[str, Any], sections: Iterable[str], note: str) -> Table:
    rows = [
        [Cell(f"[{section}]"), Cell(";  ".join(assignments))]
        for section in sections
        if (assignments := list(_assignments(settings.get(section) or {})))
    ]
    columns = [Column("Section", False), Column("Values", False, True)]
    return Table("Settings", columns, rows, note, sortable=False)


def _assignments(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if value is not None and value not in ([], {}, (), ""):
            yield f"{key if re.fullmatch('[A-Za-z0-9_-]+', str(key)) else _toml(str(key))} = {_toml(value)}"


def setting_text(value: Any) -> str:
    return _without_folders(value) if isinstance(value, str) else _toml(msgspec.to_builtins(value, enc_hook=repr))


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(_assignments(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str):
        return f'"{_without_folders(value)}"'
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _without_folders(value: str) -> str:
    """A client has no business knowing the folders on the author's machine."""
    return PurePath(value).name if os.path.isabs(value) else value


def discreet(warnings: Iterable[str], settings: Mapping[str, Any]) -> list[str]:
    """The warnings, with each file of the settings named without its folders."""
    folders = {os.path.dirname(path).rstrip(os.sep) + os.sep for path in _paths(settings)} - {os.sep}
    pattern = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
    return [re.sub(pattern, "", warning) for warning in warnings]


def _paths(value: Any) -> Iterator[str]:
    if isinstance(value, str) and os.path.isabs(value):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(item)
