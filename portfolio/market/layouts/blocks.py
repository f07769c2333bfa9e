"""Finding the dated rows of a sheet, among titles, notes, totals and further tables."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from portfolio.errors import InputError
from portfolio.market.layouts.headings import DATE, SUMMARY, meaning
from portfolio.market.reading.dates import DateColumn, read_date
from portfolio.market.reading.numbers import is_missing, is_number
from portfolio.market.reading.sheet import Sheet, tidy

PROBES = 16
TOP_ROWS = 30
EDGE_COLUMNS = 12
HEADER_ROWS = 6
_EVENT = re.compile(r"^[\d.,:/]+ (Dividend|Stock Splits?)\b")
_FILLER = re.compile(r":?[-=_]{3,}:?|```\w*")


@dataclass
class Block:
    """One table of dated rows. `headings` are the rows above it, top first."""

    sheet: Sheet
    date_column: int
    dates: DateColumn
    headings: list[list[str]]
    title: str
    asset: str = ""  # the name of a lone asset, where the file's name cannot be it
    runs: list[np.ndarray] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> np.ndarray:
        return np.concatenate(self.runs)


def find_tables(sheet: Sheet) -> list[list[Block]]:
    """The sheet's tables. One has several blocks where each asset has a date column of its own."""
    columns = _date_columns(sheet)
    if turned := _turned(sheet, spelled_only=bool(columns)):
        return [[block] for block in _find_blocks(turned, 0)]
    if not columns:
        return []
    blocks = _find_blocks(sheet, columns[0])
    groups = _side_by_side(blocks[0]) if blocks and len(columns) > 1 else []
    if groups:
        parts = [block for group in groups for block in _find_blocks(sheet.with_columns(group), 0)[:1]]
        for part in parts:
            part.asset = next(filter(None, part.headings[-2])) if len(part.headings) > 1 else part.title
        return [parts]
    return [[block] for block in blocks]


def _date_columns(sheet: Sheet) -> list[int]:
    """The columns that hold dates, best first, judged from a few rows."""
    if not sheet.width:
        return []
    columns = sorted({*range(min(sheet.width, EDGE_COLUMNS)), sheet.width - 1})
    filled = np.flatnonzero(sheet.widths > 1)
    probes = _columns_of(
        sheet, filled[np.unique(np.linspace(0, len(filled) - 1, min(PROBES, len(filled)), dtype=int))], columns
    )
    tops = _columns_of(sheet, np.arange(min(len(sheet), TOP_ROWS)), columns)
    leftmost = next((column for column, cells in zip(columns, probes, strict=True) if any(cells)), None)
    found = []
    for column, cells, top in zip(columns, probes, tops, strict=True):
        readings = [reading for cell in cells if cell and (reading := read_date(cell))]
        if not readings:
            continue
        words = {meaning(cell) for cell in top if cell and not cell[0].isdigit()}
        rank = min((DATE.index(word) for word in words if word in DATE), default=len(DATE))
        spelled = sum(reading.style != "digits" for reading in readings)
        # Volumes and prices can look like 20240131 or 45322, and a ticker can be DAY.
        numbers = sum(map(is_number, cells))
        digits = len(readings) >= 0.8 * numbers and (column == leftmost or rank < DATE.index("time"))
        if hits := len(readings) if digits else spelled:
            found.append((hits, spelled == 0 and rank == len(DATE), rank, column))
    most = max((hits for hits, *_ in found), default=0)
    return [column for *_, column in sorted(rest for hits, *rest in found if hits * 3 >= most)]


def _columns_of(sheet: Sheet, rows: np.ndarray, columns: list[int]) -> list[list[str]]:
    cells = [tidy(cell) for cell in sheet.block(rows, columns)[0].to_pylist()]
    return [cells[place :: len(columns)] for place in range(len(columns))]


def _turned(sheet: Sheet, spelled_only: bool) -> Sheet | None:
    """The sheet on its side, if its dates run along a row."""
    rows = np.arange(min(len(sheet), TOP_ROWS))
    for top, cells in enumerate(zip(*_columns_of(sheet, rows, list(range(min(sheet.width, 24)))), strict=True)):
        if read_date(cells[0]) and not cells[0].isdigit():
            return None
        filled = [cell for cell in cells[1:] if cell]
        readings = [
            it for cell in set(filled) if (it := read_date(cell)) and (it.style != "digits" or not spelled_only)
        ]
        if len(readings) < max(3, 0.8 * len(filled)):
            continue
        # Futures such as MAR25 are assets, and dates then run down beside them.
        below = _columns_of(sheet, np.arange(top + 1, min(top + 4, len(sheet))), [0])[0]
        if spelled_only and any(read_date(cell) and (not cell.isdigit() or len(cell) == 8) for cell in below):
            return None
        return sheet.transposed(np.arange(top, len(sheet))[sheet.widths[top:] > 1])
    return None


def _side_by_side(block: Block) -> list[range]:
    cells = block.sheet.row(block.runs[0][0])
    named = {column for row in block.headings for column, cell in enumerate(row) if meaning(cell) in DATE[:2]}
    starts = [
        column
        for column, cell in enumerate(cells)
        if (reading := read_date(cell)) and (reading.style != "digits" or column in named)
    ]
    groups = [range(start, stop) for start, stop in pairwise([*starts, len(cells)])]
    fills = {sum(is_number(cells[column]) for column in group[1:]) for group in groups}
    return groups if len(groups) > 1 and len(fills) == 1 and 0 not in fills else []


def _find_blocks(sheet: Sheet, column: int) -> list[Block]:
    dates = DateColumn(sheet.column(column))
    dated = np.flatnonzero(dates.is_date & ~_are_events(sheet, column))
    if not len(dated):
        return []
    blocks: list[Block] = []
    after = 0
    for run in np.split(dated, np.flatnonzero(np.diff(dated) > 1) + 1):
        between = _rows_between(sheet, after, run[0])
        if not blocks and len(run) <= 2 and run[-1] != dated[-1] and _is_dated_note(sheet, run, column):
            continue
        fresh = Block(sheet, column, dates, [], "")
        if blocks and not _starts_table(between, blocks[-1]):
            _check_skipped(between, blocks[-1], at_end=False)
        else:
            footer = _take_headings(between, fresh)
            if blocks:
                _check_skipped(footer, blocks[-1], at_end=True)
            blocks.append(fresh)
        blocks[-1].runs.append(run)
        after = run[-1] + 1
    if blocks:
        _check_skipped(_rows_between(sheet, after, len(sheet)), blocks[-1], at_end=True)
    return blocks


def _are_events(sheet: Sheet, column: int) -> np.ndarray:
    """Rows such as `Jan 12, 2024  0.24 Dividend` among the prices that were copied from a web page."""
    events = pc.match_substring_regex(sheet.column(column + 1), _EVENT.pattern)
    return events.to_numpy(zero_copy_only=False)


Rows = list[tuple[int, list[str]]]


def _rows_between(sheet: Sheet, start: int, stop: int) -> Rows:
    """Rows with their cells; an empty row, a rule, an event or a comment has none."""
    rows = []
    for row in range(start, stop):
        cells = sheet.row(row)
        telling = any(cell and not _FILLER.fullmatch(cell) for cell in cells) and not any(map(_EVENT.match, cells))
        comment = cells[0].startswith("#") and meaning(cells[0]) not in DATE and not cells[0][1:2].isupper()
        rows.append((row, cells if telling and not (comment and cells[0] != "#" * len(cells[0])) else []))
    return rows


def _is_dated_note(sheet: Sheet, run: np.ndarray, column: int) -> bool:
    """`Exported on, 2024-04-08` above the headings."""
    if run[0] and meaning(sheet.row(run[0] - 1)[column]) in DATE:
        return False
    return not any(_numbers(sheet.row(row), column) for row in run)


def _numbers(cells: list[str], date_column: int) -> list[str]:
    return [cell for column, cell in enumerate(cells) if column != date_column and cell and is_number(cell)]


def _beside_date(cells: list[str], date_column: int) -> list[str]:
    return [cell for column, cell in enumerate(cells) if column != date_column and cell and not is_missing(cell)]


def _is_heading(cells: list[str], date_column: int) -> bool:
    """Headings are words, or tickers such as 7203 and 0700."""
    corner = cells[date_column]
    if meaning(corner) in DATE:
        return True
    numbers = _numbers(cells, date_column)
    return not numbers or (not re.search(r"\d", corner) and all(re.fullmatch(r"\d+", cell) for cell in numbers))


def _starts_table(between: Rows, block: Block) -> bool:
    """Headings that merely repeat, as on each page of an export, continue the table."""
    column, filled = block.date_column, [cells for _, cells in between if cells]
    if not filled or all(cells in block.headings for cells in filled):
        return False
    last = filled[-1]
    if not _beside_date(last, column) or not _is_heading(last, column):
        return False
    return meaning(last[column]) in DATE or (not last[column] and len(between) > 1) or len(filled) > 1


def _take_headings(between: Rows, block: Block) -> Rows:
    """Move the headings and title from the end of `between` to the block, and return what lies above them."""
    rows, column = list(between), block.date_column
    while rows and len(block.headings) < HEADER_ROWS:
        row, cells = rows[-1]
        named = any(_beside_date(heading, column) for heading in block.headings)
        if named and not (cells and any(cells[1:] if column == 0 else cells) and _is_heading(cells, column)):
            break
        if row == 0 and cells and block.sheet.row_names and meaning(cells[column]) not in DATE:
            cells = ["", *cells[:-1]]
        if cells and _is_heading(cells, column):
            block.headings.insert(0, cells)
        elif cells:
            _skip_undated(row, cells, block, certain=bool(re.search(r"\d", cells[column])))
        rows.pop()
    above = next((cells for _, cells in reversed(rows) if cells), [])
    if sum(map(bool, above)) == 1:
        block.title = "".join(above)
    return rows


def _check_skipped(rows: Rows, block: Block, at_end: bool) -> None:
    """A row of numbers without a date is never passed over in silence, unless it says that it is a summary."""
    column = block.date_column
    for row, cells in rows:
        numbers = _numbers(cells, column)
        if (
            not numbers
            or cells in block.headings
            or any(SUMMARY.match(cell) for cell in cells[:3] + cells[column : column + 1])
        ):
            continue
        if not at_end:
            _skip_undated(row, cells, block, certain=True)
        elif len(numbers) * 2 >= len(_numbers(block.sheet.row(block.runs[-1][-1]), column)):
            _skip_undated(row, cells, block, certain=bool(re.search(r"\d\D{0,12}\d{2}|^\d", cells[column])))


def _skip_undated(row: int, cells: list[str], block: Block, certain: bool) -> None:
    text, place = cells[block.date_column], block.sheet.where(row)
    if certain:
        cause = f"{text[:40]!r} is not a date" if text else "the date is missing"
        raise InputError(f"{place}: {cause}; write it as 2024-01-31, or remove the row")
    block.warnings.append(f"{place} has numbers but no date and is left out")
