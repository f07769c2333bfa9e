"""Each `Limit` as one or more rows of coefficients."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from portfolio.allocation.asset_table import AssetTable
from portfolio.allocation.constraints import Limit
from portfolio.allocation.labels import Universe
from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError, suggest
from portfolio.wording import listing


@dataclass(slots=True)
class Row:
    """low ≤ coefficients · weights + kept ≤ high, where `kept` is the part of positions that have no estimates."""

    name: str
    coefficients: Array
    kept: float
    low: float
    high: float

    @property
    def is_share(self) -> bool:
        """Whether the row adds up weights, and so reads as a percentage."""
        return bool(np.isin(self.coefficients, (-1, 0, 1)).all())


def limit_rows(
    limits: Sequence[Limit], universe: Universe, assets: Any, kept: Mapping[str, float], warnings: list[str]
) -> list[Row]:
    size = len(universe.moments)
    table = None if assets is None else AssetTable(assets, [*universe.moments.names, *kept])
    kept_weights = np.fromiter(kept.values(), float)
    rows = []
    for limit in limits:
        low, high = -math.inf if limit.min is None else limit.min, math.inf if limit.max is None else limit.max
        if limit.assets is None:
            for name, values in _from_table(limit, table, warnings):
                rows.append(Row(name, values[:size], float(values[size:] @ kept_weights), low, high))
        else:
            given = limit.assets if isinstance(limit.assets, dict) else dict.fromkeys(limit.assets, 1.0)
            outside = sum(given.get(name, 0.0) * weight for name, weight in kept.items())
            rows.append(Row(limit.name, universe.spread(f"limit {limit.name!r}", given), outside, low, high))
    return rows


def _from_table(limit: Limit, table: AssetTable | None, warnings: list[str]) -> Iterator[tuple[str, Array]]:
    setting = f"limit {limit.name!r}"
    if table is None:
        raise InputError(
            f"{setting} lists no assets and there is no assets table to look it up in; "
            "give it `assets`, or set data.assets (assets= in Python)"
        )
    column = _column_of(limit, table, setting)
    if table.is_numeric(column):
        yield limit.name, table.numbers(setting, column)
        return
    labels, spellings = table.labels(column), table.labels_by_column[column]
    if unlabelled := [table.names[position] for position in np.flatnonzero(labels == "").tolist()]:
        warnings.append(
            f"the assets table has no {column} for {listing(unlabelled)}, which no limit on {column} counts"
        )
    wanted = limit.name.strip().casefold()
    if wanted in spellings:
        yield limit.name, (labels == wanted).astype(float)
    elif wanted == column.casefold():
        for label in sorted(set(labels.tolist()) - {""}):
            yield spellings[label], (labels == label).astype(float)
    else:
        hint = suggest(limit.name, spellings.values()) or f"; it has {listing(sorted(spellings.values()), 12)}"
        raise InputError(f"{setting}: the column {column!r} of the assets table has no such label{hint}")


def _column_of(limit: Limit, table: AssetTable, setting: str) -> str:
    if limit.column is not None:
        return table.column(setting, limit.column)
    wanted = limit.name.strip().casefold()
    found = [column for column, labels in table.labels_by_column.items() if wanted in labels]
    if (named := table.find_column(limit.name)) is not None and named not in found:
        found.append(named)
    if len(found) > 1:
        raise InputError(f"{setting} could mean the column {listing(found, last='or')}; add column = {found[0]!r}")
    if not found:
        known = [label for labels in table.labels_by_column.values() for label in labels.values()] + table.columns
        hint = suggest(limit.name, known) or "; correct the name, or give the limit `assets`"
        raise InputError(f"{setting} is neither a label nor a column of the assets table{hint}")
    return found[0]
