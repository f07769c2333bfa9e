"""Reading dated prices or returns from files and folders."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from msgspec.structs import replace as replace_settings

from portfolio.errors import InputError
from portfolio.market.layouts.blocks import TOP_ROWS, Block, find_tables
from portfolio.market.layouts.columns import asset_in_file_name
from portfolio.market.layouts.folders import files_at
from portfolio.market.layouts.headings import ADJUSTED, CLOSE, DATE, RETURN, meaning
from portfolio.market.layouts.recognise import assign_columns
from portfolio.market.layouts.values import read_block
from portfolio.market.panel import Kind, Panel, Progress, merge
from portfolio.market.reading.dates import read_date
from portfolio.market.reading.limits import MAX_ASSETS, LimitError, check_cells, check_size
from portfolio.market.reading.numbers import is_number
from portfolio.market.reading.sheet import Sheet, distinct, key
from portfolio.market.reading.table import read_sheets, read_top
from portfolio.market.source import DataSource
from portfolio.wording import listing

_FRENCH = re.compile(r"CRSP database|Kenneth R\. French|Bloomberg database|Missing data are indicated by -99\.99")


class NoRowsError(InputError):
    """A file of headings alone, which a failed download leaves."""


def read_paths(paths: str | Sequence[str], kind: Kind, source: DataSource, progress: Progress | None = None) -> Panel:
    named = [paths] if isinstance(paths, str) else list(paths)
    name = listing(named, 3)
    found = [files_at(path, source) for path in named]
    files, notes = [file for own, _ in found for file in own], [note for _, own in found for note in own]
    if len(files) > MAX_ASSETS + 1:
        raise InputError(f"{name} holds {len(files):,} files, past the limit of {MAX_ASSETS:,} assets; keep fewer")
    check_size(sum(os.path.getsize(file) for file in files if os.path.isfile(file)), name)
    panels, filled, empty, cells = [], [], [], 0
    for done, file in enumerate(files, 1):
        try:
            panels.append(read_file(file, kind, source))
        except NoRowsError:
            empty.append(file)
            if len(empty) == len(files):
                raise
            continue
        filled.append(file)
        cells += panels[-1].values.size
        check_cells(cells, name)
        if progress and len(files) > 1:
            progress(done, len(files), Path(file).name)
    if len({panel.kind for panel in panels}) > 1:
        raise InputError(f"{name} holds both prices and returns; keep one kind")
    if empty:
        notes.append(f"left out for having headings but no {kind}: {listing(empty, 100)}")
    panel = merge(_told_apart(panels, filled), name).warn(*notes)
    return panel if len(filled) == 1 else replace(panel, layout=f"{len(filled)} files: {panel.layout}")


def _told_apart(panels: list[Panel], files: list[str]) -> list[Panel]:
    """Files that hold different values for the same days under one heading, such as `Wert`, name their assets."""
    if len(panels) < 2 or len({label for panel in panels for label in panel.labels}) > 1:
        return panels
    names = [asset_in_file_name(file) for file in files]
    _, first, second = np.intersect1d(panels[0].days, panels[1].days, return_indices=True)
    differing = np.abs(panels[0].values[first] - panels[1].values[second]) > 0
    if 2 * differing.sum() <= len(first) or any(key(panels[0].labels[0]) in key(name) for name in names):
        return panels
    return [replace(panel, labels=(name,), layout="one asset") for panel, name in zip(panels, names, strict=True)]


def read_file(file: str, kind: Kind, source: DataSource) -> Panel:
    _check_top_within_limits(file, kind, source)
    sheets = read_sheets(file, source.encoding)
    tables = [table for sheet in _chosen_sheets(sheets, source.table) for table in find_tables(sheet)]
    if not tables:
        raise _no_dates(sheets, file)
    if source.table is None and (
        _is_table_per_period(tables, source) or _is_table_per_asset(tables, file, kind, source)
    ):
        panel = merge([read_block(table[0], file, kind, source) for table in tables], file)
        return replace(panel, layout=f"{len(tables)} tables: {panel.layout}")
    place = _usual_table(tables, kind) if source.table is None else _choose_table(tables, source.table, file)
    blocks, title = tables[place], _title(tables[place])
    notes = []
    if _is_from_french(blocks[0].sheet):
        _check_is_french_returns(file, title, len(tables))
        if kind == "prices":
            notes.append(f"{file} is from Kenneth French's library, so it is read as returns in percent")
        kind, source = "returns", replace_settings(source, percent=source.percent is not False)
    panel = merge([read_block(block, file, kind, source) for block in blocks], file)
    if len(tables) > 1:
        taken = f"table {place + 1} of {len(tables)}" + (f", {title!r}" if title else "")
        panel = replace(panel, layout=f"{panel.layout}; {taken}")
        if source.table is None:
            notes.append(f"{file}: took {taken}; choose with data.table among {_menu(tables)}")
    return panel.warn(*notes)


def _check_top_within_limits(file: str, kind: Kind, source: DataSource) -> None:
    """Too many assets show in the first rows, so the rest need not be read."""
    try:
        top = read_top(file, source.encoding)
        if top is not None and max(top.width, len(top)) > MAX_ASSETS:
            for block in (table[0] for table in find_tables(top)[:1]):
                ticker = assign_columns(block, file, kind, source.column).ticker
                if ticker is not None and len(set(distinct(block.sheet.column(ticker, block.rows))[0])) > MAX_ASSETS:
                    raise LimitError(f"{file} has more than the limit of {MAX_ASSETS:,} assets; keep fewer")
    except LimitError:
        raise
    except InputError:
        pass  # Any other fault is judged on the whole file.


def _no_dates(sheets: list[Sheet], file: str) -> InputError:
    top = [row for sheet in sheets for row in map(sheet.row, range(min(len(sheet), TOP_ROWS))) if any(row)]
    headed = any(meaning(row[0]) in DATE for row in top[-1:])
    if headed and len(top) <= 3 and not any(is_number(cell) for cell in top[-1]):
        return NoRowsError(f"{file} has headings but no rows of dates with numbers; export it again")
    for sheet in sheets:
        top = [sheet.row(row) for row in range(min(len(sheet), TOP_ROWS))]
        for row, cells in enumerate(top):
            for column in (column for column, cell in enumerate(cells) if meaning(cell) in DATE[:2]):
                for below in range(row + 1, len(top)):
                    if any(top[below]) and not read_date(text := top[below][column]):
                        cause = f"{text[:40]!r} is not a date" if text else "the date is missing"
                        return InputError(f"{sheet.where(below)}: {cause}; write it as 2024-01-31")
    return InputError(
        f"{file} has no rows of dates with numbers; it needs a row of headings, "
        "and below it a column of dates such as 2024-01-31"
    )


def _chosen_sheets(sheets: list[Sheet], choice: int | str | None) -> list[Sheet]:
    """A sheet that is chosen by name spares the others from being understood."""
    return [sheet for sheet in sheets if sheet.title and sheet.title == choice] or sheets


def _title(table: list[Block]) -> str:
    return table[0].sheet.title or " ".join(table[0].title.split())[:80]


def _menu(tables: list[list[Block]]) -> str:
    return listing([f"{place} {_title(table)!r}" for place, table in enumerate(tables, 1)], 12)


def _usual_table(tables: list[list[Block]], kind: Kind) -> int:
    """The first, unless there is one for each field: Open, Close, Volume."""
    titles = [meaning(_title(table)) for table in tables]
    return next(
        (titles.index(name) for name in (RETURN if kind == "returns" else ADJUSTED + CLOSE) if name in titles), 0
    )


def _choose_table(tables: list[list[Block]], choice: int | str, file: str) -> int:
    titles, wanted = [key(_title(table)) for table in tables], key(str(choice))
    matches = [place for place, title in enumerate(titles) if title == wanted]
    if isinstance(choice, int) or (not matches and choice.isdigit()):
        matches = [place for place in range(len(tables)) if place + 1 == int(choice)] or matches
    elif not matches:
        parts = [key(word) for word in choice.split()]
        matches = [place for place, title in enumerate(titles) if all(part in title for part in parts)]
    if len(matches) != 1:
        count = "several tables" if matches else "no table"
        raise InputError(f"data.table = {choice!r} matches {count} of {file}; choose among {_menu(tables)}")
    return matches[0]


def _is_table_per_asset(tables: list[list[Block]], file: str, kind: Kind, source: DataSource) -> bool:
    """Whether each table holds one asset's fields. If so, the titles or sheets' names become the assets'."""
    blocks = [table[0] for table in tables if len(table) == 1]
    if len({_title([block]) for block in blocks} - {""}) < max(len(tables), 2):
        return False
    try:
        if any(not assign_columns(block, file, kind, source.column).layout.startswith("one") for block in blocks):
            return False
    except InputError:
        return False  # a sheet that is not understood matters only if it is the one chosen
    for block in blocks:
        block.asset = _title([block])
    return True


def _is_table_per_period(tables: list[list[Block]], source: DataSource) -> bool:
    """Whether the tables have the same headings and follow one another in time, like a sheet for each year."""
    blocks = [table[0] for table in tables if len(table) == 1 and table[0].headings]
    if len(blocks) < max(len(tables), 2) or len({frozenset(block.headings[-1]) - {""} for block in blocks}) > 1:
        return False
    if not all(re.search(r"^$|(19|20)\d\d", _title([block])) for block in blocks):
        return False
    days = [block.dates.days(block.rows, block.sheet.where, source.day_first, source.timezone) for block in blocks]
    spans = sorted((own.min(), own.max()) for own in days)
    return all(earlier[1] < later[0] for earlier, later in pairwise(spans))


def _is_from_french(sheet: Sheet) -> bool:
    """The files of this library are in percent, and say so nowhere."""
    edges = {*range(min(len(sheet), 6)), *range(max(len(sheet) - 3, 0), len(sheet))}
    prose = sheet.column(0, sorted(edges)).to_pylist()
    return _FRENCH.search(" ".join(prose)) is not None


def _check_is_french_returns(file: str, title: str, tables: int) -> None:
    if tables > 1 and re.search("Number of Firms|Firm Size|Market Cap|BE ?/|Average of", title):
        raise InputError(f"{file}: the table {title!r} does not hold returns; choose another with data.table")
