"""A table within a file: its headings, and its cells as text or numbers."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from portfolio.errors import InputError
from portfolio.market.reading.content import ZIP, read_content, read_start
from portfolio.market.reading.delimited import read_delimited
from portfolio.market.reading.limits import MAX_ASSETS
from portfolio.market.reading.numbers import Numbers, decimal_evidence, is_number, parse_numbers
from portfolio.market.reading.sheet import Positions, Sheet, distinct, key
from portfolio.market.reading.typed import read_parquet, read_parquet_top, read_workbook

OLD_EXCEL, PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1"
HEADER_SEARCH_ROWS = 100
TOP_BYTES = 1 << 21


@dataclass(frozen=True, eq=False)
class Table:
    """Some rows of a sheet, under a heading for each column. Rows and columns count from 0."""

    sheet: Sheet
    header: tuple[str, ...]
    rows: np.ndarray
    decimal: str | None = None
    decimal_key: str = "data.decimal"

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def warnings(self) -> tuple[str, ...]:
        """A guessed encoding matters only where the table itself has letters beyond ASCII."""
        if not self.sheet.warnings:
            return ()
        cells, _ = self.sheet.block(self.rows, range(len(self.header)))
        lettered = pc.any(pc.match_substring_regex(cells, r"[^\x00-\x7f€£¥\x{a0}’–—]")).as_py()
        return self.sheet.warnings if lettered or not "".join(self.header).isascii() else ()

    def find(self, *names: str) -> int | None:
        """The column under the first of `names` that is there, ignoring case, spaces and punctuation."""
        keys = [key(heading) for heading in self.header]
        for name in map(key, names):
            if keys.count(name) > 1:
                raise InputError(f"{self.name} has two columns named {self.header[keys.index(name)]!r}; rename one")
            if name in keys:
                return keys.index(name)
        return None

    def select(self, rows: Positions) -> "Table":
        """Some of the rows, by mask or position. The decimal mark is still judged from all of them."""
        chosen = np.asarray(rows)
        table = replace(self, rows=self.rows[chosen if chosen.dtype == bool else chosen.astype(np.intp)])
        table.__dict__["_all_rows"] = self._all_rows
        return table

    def where(self, row: int, column: int | None = None) -> str:
        place = self.sheet.where(self.rows[row])
        across = "row" if self.sheet.row_word == "column" else "column"
        return place if column is None else f"{place}, {across} {self.header[column] or column + 1}"

    def cell(self, row: int, column: int) -> str:
        return self.sheet.row(self.rows[row])[column]

    def texts(self, column: int) -> list[str]:
        texts, places = distinct(self.sheet.column(column, self.rows))
        return [texts[place] for place in places]

    def numbers(self, column: int) -> np.ndarray:
        """NaN where a cell is empty; a percentage as a fraction."""
        return self.matrix([column]).values[:, 0]

    def matrix(self, columns: Positions) -> Numbers:
        """The numbers of several columns with their units, a row for each of the table's."""
        cells, typed = self.sheet.block(self.rows, columns)
        values, units, bad = parse_numbers(cells, self.decimal or self.decimal_mark, typed)
        if bad is not None:
            row, place = divmod(bad, len(columns))
            raise self._not_a_number(row, columns[place])
        shape = len(self), len(columns)
        return Numbers(values.reshape(shape), None if units is None else units.reshape(shape))

    def _not_a_number(self, row: int, column: int) -> InputError:
        text, mark = self.cell(row, column), self.decimal or self.decimal_mark
        if is_number(text) and "e" not in text.lower():
            return InputError(
                f"{self.where(row, column)}: {text!r} does not fit the decimal mark {mark!r} of this file; "
                f"write all numbers one way, or correct {self.decimal_key}"
            )
        return InputError(f"{self.where(row, column)}: {text[:60]!r} is not a number; correct it or leave it empty")

    @cached_property
    def _all_rows(self) -> np.ndarray:
        return self.rows

    @cached_property
    def decimal_mark(self) -> str:
        """The mark that the table's numbers show. Where each could be read either way, the user must say."""
        separator = self.sheet.separator
        text = self.sheet.cells.buffers()[2]
        if separator != ";" and (text is None or not (np.frombuffer(text, np.uint8) == ord(",")).any()):
            return "."
        cells, typed = self.sheet.block(self._all_rows, range(len(self.header)))
        points, commas, either, example = decimal_evidence(cells if typed is None else cells.filter(~typed))
        if points or commas or not either:
            return "," if commas > points else "."
        if "," not in example and separator != ";":
            return "."
        # Commas between cells go with commas between thousands, unless every number has the look of three decimals.
        if separator == "," and (either < 20 or pc.any(pc.match_substring_regex(cells, r"^\d{1,3}$")).as_py()):
            return "."
        row, column = divmod(pc.index(pc.ascii_trim_whitespace(cells), example).as_py(), len(self.header))
        raise InputError(
            f"{self.sheet.where(self._all_rows[row])}, column {self.header[column]}: {example!r} may have a decimal "
            f'mark or a thousands mark, and no other number settles it; set {self.decimal_key} = "." or ","'
        )

    def check_row_lengths(self) -> None:
        """A cell beyond the headings means that a separator inside a value has shifted the row."""
        width = len(self.header)
        for row in self.rows[self.sheet.widths[self.rows] > width]:
            if any(self.sheet.row(row)[width:]):
                raise InputError(
                    f"{self.sheet.where(row)} has more cells than the {width} headings; name every column, "
                    "and put quotes around a value that holds the separator"
                )


def read_sheets(path: str | os.PathLike[str], encoding: str | None = None) -> list[Sheet]:
    content, name = read_content(Path(path).expanduser()), os.fspath(path)
    if content.startswith((ZIP, OLD_EXCEL)):
        return read_workbook(content, name)
    return [read_parquet(content, name) if content.startswith(PARQUET) else read_delimited(content, name, encoding)]


def read_top(path: str, encoding: str | None) -> Sheet | None:
    """The first rows of a long file, if they could name too many assets. A workbook can only be read whole."""
    file = Path(path).expanduser()
    start = read_start(file, TOP_BYTES)
    if len(start) < TOP_BYTES or start.startswith((ZIP, OLD_EXCEL)):
        return None
    if start.startswith(PARQUET):
        return read_parquet_top(file, path)
    if TOP_BYTES // MAX_ASSETS < start.count(b"\n") <= MAX_ASSETS:
        return None
    end = start.rfind(b"\n") + 1
    end += start.startswith(b"\0", end)  # the other half of a line end in UTF-16
    return read_delimited(start[:end], path, encoding)


def read_table(
    path: str | os.PathLike[str],
    expect: Iterable[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    decimal_key: str = "data.decimal",
) -> Table:
    """The table whose header is the first row with a heading in `expect`, or else the first full row.

    Titles above it, empty rows and comments are left out. Totals and footers are left to the caller.
    """
    sheets, expected = read_sheets(path, encoding), {key(name) for name in expect}
    found = ((sheet, _expected_header(sheet, expected)) for sheet in sheets)
    sheet, top = next(((sheet, top) for sheet, top in found if top is not None), (None, None))
    if sheet is None or top is None:
        sheet = max(sheets, key=lambda sheet: len(sheet.cells))
        top = _first_full_row(sheet)
    header = sheet.row(top)[: sheet.widths[top]]
    rows = filled_rows(sheet)
    table = Table(sheet, tuple(header), rows[rows > top], decimal, decimal_key)
    table.check_row_lengths()
    return table


def filled_rows(sheet: Sheet) -> np.ndarray:
    """The rows that hold more than spaces, rules (`---`), code fences or a comment."""
    telling = pc.match_substring_regex(sheet.cells, r"^\s*(:?[-=_]{3,}:?|```\w*)?\s*$")
    counts = np.concatenate(([0], np.cumsum(~telling.to_numpy(zero_copy_only=False))))
    comments = pc.match_substring_regex(sheet.column(0), r"^\s*#(\s|$)").to_numpy(zero_copy_only=False)
    return np.flatnonzero((np.diff(counts[sheet.starts]) > 0) & ~comments)


def _top_rows(sheet: Sheet) -> list[list[str]]:
    return [sheet.row(row) for row in range(min(len(sheet), HEADER_SEARCH_ROWS))]


def _usual_fill(rows: list[list[str]]) -> int:
    counts = Counter(sum(map(bool, cells)) for cells in rows if any(cells))
    # Weighing by cells keeps a few lines of prose from outvoting a short table.
    return max(counts, key=lambda filled: counts[filled] * filled**2, default=0)


def _expected_header(sheet: Sheet, expected: set[str]) -> int | None:
    """Of the rows with an expected heading, the first that is no mere title or `name: value` note."""
    rows = _top_rows(sheet)
    named = [row for row, cells in enumerate(rows) if any(key(cell) in expected for cell in cells if cell)]
    usual = _usual_fill(rows)
    return next((row for row in named if sum(map(bool, rows[row])) >= usual), named[0] if named else None)


def _first_full_row(sheet: Sheet) -> int:
    rows = _top_rows(sheet)
    usual = _usual_fill(rows)
    if not usual:
        raise InputError(f"{sheet.name} is empty; export it again")
    # The corner above a column of labels is often blank.
    least = max(min(2, usual), usual - 1)
    for row, cells in enumerate(rows):
        filled = sum(map(bool, cells))
        if (filled >= least or (filled == usual - 1 and not cells[0])) and not cells[0].startswith(("# ", "```")):
            return row
    return 0
