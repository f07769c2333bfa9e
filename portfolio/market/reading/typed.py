"""Workbooks and Parquet files, whose cells have types."""

import io
import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from portfolio.errors import InputError
from portfolio.market.reading.content import ZIP
from portfolio.market.reading.limits import MAX_ASSETS, check_cells, check_columns, check_size
from portfolio.market.reading.sheet import TEXT, Sheet

if TYPE_CHECKING:
    from python_calamine import CalamineSheet


def read_workbook(content: bytes, name: str) -> list[Sheet]:
    """The sheets that hold anything, hidden ones last."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if content.startswith(ZIP):
        _check_dimensions(content, name)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        tabs = [tab for tab in workbook.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        tabs.sort(key=lambda tab: tab.visible != SheetVisibleEnum.Visible)
        grids = {tab.name: _grid(workbook.get_sheet_by_name(tab.name)) for tab in tabs}
    except CalamineError as error:
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it again without a password") from None
    sheets = [
        _from_grid(grid, f"{name}, sheet {tab!r}" if len(grids) > 1 else name, tab)
        for tab, grid in grids.items()
        if grid
    ]
    if not sheets:
        raise InputError(f"{name} is empty; export it again")
    return sheets


def _grid(tab: "CalamineSheet") -> list[list]:
    """A cell that is merged downwards holds for each of its rows, as a date does beside its assets."""
    grid = tab.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in tab.merged_cell_ranges or ():
        if left == right and top < len(grid) and left < len(grid[top]) and not isinstance(grid[top][left], float):
            for row in grid[top + 1 : bottom + 1]:
                if any(isinstance(cell, float | int) for cell in row):  # and not in a second row of headings
                    row[left] = grid[top][left]
    return grid


def _check_dimensions(content: bytes, name: str) -> None:
    """A sheet is read as a full rectangle, so one far-off cell can make a small file huge."""
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(content))
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            corner = re.search(rb'dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', archive.open(member).read(4096))
            if corner:
                columns = sum(26**place * (letter - 64) for place, letter in enumerate(reversed(corner[1])))
                check_cells(columns * int(corner[2]), name)


def _from_grid(grid: list[list], name: str, title: str) -> Sheet:
    typed = np.array([type(cell) in (float, int) for row in grid for cell in row], bool)
    rows = [[_as_text(cell) for cell in row] for row in grid]
    return replace(Sheet.from_rows(name, rows), typed=typed, title=title, row_word="row")


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    # A spreadsheet turns the ticker TRUE into a truth value.
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def read_parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_columns(about.num_columns, name)
        check_cells(about.num_rows * about.num_columns, name)
        check_size(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)), name)
        return _from_arrow(file.read(), name)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read as a Parquet table ({error}); export it again") from None


def read_parquet_top(path: Path, name: str) -> Sheet | None:
    """The first rows, if there are columns enough for too many assets."""
    import pyarrow.parquet as pq

    with suppress(pa.ArrowException, OSError, StopIteration), pq.ParquetFile(path) as file:
        if file.metadata.num_columns > MAX_ASSETS:
            return _from_arrow(pa.Table.from_batches([next(file.iter_batches(20))], file.schema_arrow), name)
    return None


def _from_arrow(table: pa.Table, name: str) -> Sheet:
    columns = [column.cast(TEXT).fill_null("").combine_chunks() for column in table.columns]
    order = _index_first(table)
    names, kinds = table.column_names, table.schema.types
    header = _header_rows([names[column] for column in order])
    positions = (np.arange(len(table))[:, None] + np.array(order, np.intp) * len(table)).ravel()
    body = pa.concat_arrays([pa.array([], TEXT), *columns]).take(positions)
    top = pa.array([cell for row in header for cell in row], TEXT)
    numeric = [_is_number(kinds[column]) for column in order]
    typed = np.concatenate([np.zeros(len(top), bool), np.tile(np.array(numeric, bool), len(table))])
    lines = np.arange(1 - len(header), len(table) + 1).clip(0)
    starts = np.arange(len(lines) + 1) * len(order)
    return Sheet(name, pa.concat_arrays([top, body]), starts, lines, typed=typed, row_word="row")


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)


def _index_first(table: pa.Table) -> list[int]:
    """pandas stores its index after the columns."""
    index = json.loads((table.schema.metadata or {}).get(b"pandas", "{}")).get("index_columns", [])
    names = table.column_names
    return sorted(range(len(names)), key=lambda column: names[column] not in index)


def _header_rows(names: list[str]) -> list[list[str]]:
    """pandas stores the two levels of a heading as `('Close', 'AAA')`."""
    names = ["" if name.startswith("__index_level_") else name for name in names]
    pairs = [re.fullmatch(r"\('(.*)', '(.*)'\)", name) for name in names]
    if not any(pairs):
        return [names]
    return [[pair[level] if pair else name for name, pair in zip(names, pairs, strict=True)] for level in (1, 2)]
