"""The user's table of labels and numbers by asset: sector, country, beta, a score."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from portfolio.allocation.values import listed
from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError, suggest


class AssetTable:
    """The table's columns, in the order of `names`. Columns and labels match whatever their case."""

    def __init__(self, table: pd.DataFrame | pd.Series, names: Sequence[str]) -> None:
        if not isinstance(table, pd.DataFrame | pd.Series):
            raise InputError(f"assets must be a DataFrame with a row for each asset, not {type(table).__name__}")
        self._table = table.to_frame() if isinstance(table, pd.Series) else table
        self.names = names
        self.columns = [str(column) for column in self._table.columns]
        self._labels: dict[str, np.ndarray] = {}

    @cached_property
    def _rows(self) -> list[int | None]:
        rows: dict[str, int] = {}
        for row, name in enumerate(map(str, self._table.index.tolist())):
            if rows.setdefault(name, row) != row:
                raise InputError(f"the assets table has two rows for {name}; keep one")
        return [rows.get(name) for name in self.names]

    def _column(self, column: str) -> pd.Series:
        return self._table.iloc[:, self.columns.index(column)]

    def find_column(self, name: str) -> str | None:
        if name in self.columns:
            return name
        return next((column for column in self.columns if column.casefold() == name.casefold()), None)

    def column(self, setting: str, name: str) -> str:
        if (column := self.find_column(name)) is None:
            hint = suggest(name, self.columns) or f"; it has {listed(self.columns)}"
            raise InputError(f"{setting}: the assets table has no column {name!r}{hint}")
        return column

    def is_numeric(self, column: str) -> bool:
        return bool(pd.api.types.is_numeric_dtype(self._column(column)))

    def numbers(self, setting: str, column: str) -> Array:
        if not self.is_numeric(column):
            raise InputError(f"{setting}: the column {column!r} of the assets table must hold numbers")
        cells = self._column(column).to_numpy(dtype=float, na_value=np.nan)
        values = np.array([np.nan if row is None else cells[row] for row in self._rows])
        if missing := [self.names[position] for position in np.flatnonzero(~np.isfinite(values)).tolist()]:
            raise InputError(f"{setting}: the assets table has no {column} for {listed(missing)}; fill that in")
        return values

    def spellings(self, column: str) -> dict[str, str]:
        """Every label of the column, also of assets not in play today, by its folded form."""
        texts = (str(cell).strip() for cell in self._column(column).dropna().unique()[::-1])
        return {text.casefold(): text for text in texts if text}

    def labels(self, column: str) -> np.ndarray:
        """Each asset's folded label; empty where it has none."""
        if column not in self._labels:
            cells = self._column(column)
            pairs = zip(cells.tolist(), cells.isna().tolist(), strict=True)
            texts = ["" if absent else str(cell).strip().casefold() for cell, absent in pairs]
            self._labels[column] = np.array(["" if row is None else texts[row] for row in self._rows])
        return self._labels[column]

    @cached_property
    def labels_by_column(self) -> dict[str, dict[str, str]]:
        return {column: self.spellings(column) for column in self.columns if not self.is_numeric(column)}
