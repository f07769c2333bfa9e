"""The user's table of labels and numbers by asset: sector, country, beta, a score."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError, suggest
from portfolio.wording import listing


class AssetTable:
    """The table's columns, in the order of `names`. Columns and labels match whatever their case."""

    def __init__(self, table: pd.DataFrame | pd.Series, names: Sequence[str]) -> None:
        if not isinstance(table, pd.DataFrame | pd.Series):
            raise InputError(f"assets must be a DataFrame with a row for each asset, not {type(table).__name__}")
        self.names = names
        self._index = table.index
        self._columns: dict[str, pd.Series] = {}
        for column, cells in (table.to_frame() if isinstance(table, pd.Series) else table).items():
            if self._columns.setdefault(str(column), cells) is not cells:
                raise InputError(f"the assets table has two columns named {column}; keep one")
        self.columns = list(self._columns)
        self._labels: dict[str, np.ndarray] = {}

    @cached_property
    def _rows(self) -> list[int | None]:
        rows: dict[str, int] = {}
        for row, name in enumerate(map(str, self._index.tolist())):
            if rows.setdefault(name, row) != row:
                raise InputError(f"the assets table has two rows for {name}; keep one")
        return [rows.get(name) for name in self.names]

    def find_column(self, name: str) -> str | None:
        if name in self.columns:
            return name
        return next((column for column in self.columns if column.casefold() == name.casefold()), None)

    def column(self, setting: str, name: str) -> str:
        if (column := self.find_column(name)) is None:
            hint = suggest(name, self.columns) or f"; it has {listing(self.columns)}"
            raise InputError(f"{setting}: the assets table has no column {name!r}{hint}")
        return column

    def is_numeric(self, column: str) -> bool:
        return self._columns[column].dtype.kind in "biuf"

    def numbers(self, setting: str, column: str) -> Array:
        if not self.is_numeric(column):
            raise InputError(f"{setting}: the column {column!r} of the assets table must hold numbers")
        cells = self._columns[column].to_numpy(dtype=float, na_value=np.nan)
        values = np.array([np.nan if row is None else cells[row] for row in self._rows])
        if missing := [self.names[position] for position in np.flatnonzero(~np.isfinite(values)).tolist()]:
            raise InputError(f"{setting}: the assets table has no {column} for {listing(missing)}; fill that in")
        return values

    @cached_property
    def _texts(self) -> dict[str, list[str]]:
        """The cells of each column of labels; empty where there is none."""
        return {
            column: [
                str(cell).strip() if isinstance(cell, str) or pd.isna(cell) is not True else ""
                for cell in cells.tolist()
            ]
            for column, cells in self._columns.items()
            if not self.is_numeric(column)
        }

    def labels(self, column: str) -> np.ndarray:
        """Each asset's folded label; empty where it has none."""
        if column not in self._labels:
            texts = self._texts[column]
            self._labels[column] = np.array(["" if row is None else texts[row].casefold() for row in self._rows])
        return self._labels[column]

    @cached_property
    def labels_by_column(self) -> dict[str, dict[str, str]]:
        """The first spelling of every label, also of assets not in play today, by its folded form."""
        return {
            column: {text.casefold(): text for text in reversed(texts) if text} for column, texts in self._texts.items()
        }
