"""A grid of text cells, whichever kind of file it came from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import pyarrow as pa

TEXT = pa.large_string()
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u202a-\u202e\ufeff]")
_EXCEL_TEXT = re.compile(r'="(.*)"')
Positions = Sequence[int] | np.ndarray


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows of any length, end to end in one Arrow array, so that a million cells convert in one call."""

    name: str
    cells: pa.Array
    starts: np.ndarray  # where each row begins in `cells`, and where the last one ends
    lines: np.ndarray  # the number by which the user finds each row
    separator: str | None = None  # None unless the file is text
    typed: np.ndarray | None = None  # cells that the file stores as numbers: their decimal mark is ours
    title: str = ""
    row_word: str = "line"
    warnings: tuple[str, ...] = ()
    row_names: bool = False  # whether it has the look of R's write.table, which puts no heading above the first column

    @classmethod
    def from_rows(cls, name: str, rows: Sequence[Sequence[str]], lines: Positions | None = None) -> "Sheet":
        starts = np.cumsum([0, *map(len, rows)])
        numbers = np.arange(1, len(rows) + 1) if lines is None else np.asarray(lines)
        return cls(name, pa.array(list(chain.from_iterable(rows)), TEXT), starts, numbers)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def widths(self) -> np.ndarray:
        return np.diff(self.starts)

    @cached_property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    def row(self, row: int) -> list[str]:
        """The tidied cells of one row, padded to the sheet's width."""
        cells = self.cells[self.starts[row] : self.starts[row + 1]].to_pylist()
        return [tidy(cell) for cell in cells] + [""] * (self.width - len(cells))

    def block(self, rows: Positions, columns: Positions) -> tuple[pa.Array, np.ndarray | None]:
        """The cells at these rows and columns, row by row, and which of them are typed."""
        rows, columns = np.asarray(rows, np.intp), np.asarray(columns, np.intp)
        positions = (self.starts[rows, None] + columns).ravel()
        if not positions.size or columns.max() < self.widths[rows].min():
            return self._at(positions), None if self.typed is None else self.typed[positions]
        absent = (columns >= self.widths[rows, None]).ravel()
        positions[absent] = 0
        cells = self.cells.take(pa.array(positions, mask=absent)).fill_null("")
        return cells, None if self.typed is None else self.typed[positions] & ~absent

    def _at(self, positions: np.ndarray) -> pa.Array:
        """Most of a table, in its own order, is copied faster in runs than cell by cell."""
        if 2 * len(positions) <= len(self.cells) or not (positions[1:] > positions[:-1]).all():
            return self.cells.take(positions)
        wanted = np.zeros(len(self.cells), bool)
        wanted[positions] = True
        return self.cells.filter(wanted)

    def column(self, column: int, rows: Positions | None = None) -> pa.Array:
        return self.block(np.arange(len(self)) if rows is None else rows, [column])[0]

    def with_columns(self, columns: Positions) -> "Sheet":
        cells, typed = self.block(np.arange(len(self)), columns)
        starts = np.arange(len(self) + 1) * len(columns)
        return replace(self, cells=cells, typed=typed, starts=starts, row_names=False)

    def transposed(self, rows: Positions) -> "Sheet":
        cells, typed = self.block(rows, np.arange(self.width))
        order = np.arange(len(cells)).reshape(len(rows), self.width).T.ravel()
        return replace(
            self,
            cells=cells.take(order),
            typed=None if typed is None else typed[order],
            starts=np.arange(self.width + 1) * len(rows),
            lines=np.arange(1, self.width + 1),
            row_word="column",
            row_names=False,
        )

    def where(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.lines[row]}"


def tidy(cell: str) -> str:
    """A cell without the padding and invisible marks that exports leave."""
    if not (cell.isascii() and cell.isprintable()):
        cell = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    cell = cell.strip()
    if cell[:1] == "=" and (quoted := _EXCEL_TEXT.fullmatch(cell)):
        return quoted[1]
    # Spreadsheet-safe exports, ours too, put an apostrophe before text that could pass for a formula.
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """The tidied distinct cells in order of appearance, and for each cell its place among them."""
    encoded = cells.dictionary_encode()
    return [tidy(cell) for cell in encoded.dictionary.to_pylist()], encoded.indices.to_numpy()


def key(name: str) -> str:
    """A heading without case, accents, spaces or punctuation: `Adj. Close*` gives `adjclose`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
