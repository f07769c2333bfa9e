"""Dated values of several assets as a source gave them, before any cleaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from portfolio.errors import InputError
from portfolio.market.reading.limits import check_assets, check_cells

Kind = Literal["prices", "returns"]
Progress = Callable[[int, int, str], None]


@dataclass(frozen=True, eq=False)
class Panel:
    """A row for each of `days`, which rise, and a column for each label. `closes` are unadjusted, if they differ."""

    name: str
    kind: Kind
    labels: tuple[str, ...]
    days: np.ndarray
    values: np.ndarray
    closes: np.ndarray | None = None
    layout: str = ""
    currencies: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()

    def take_rows(self, rows: np.ndarray) -> "Panel":
        closes = None if self.closes is None else self.closes[rows]
        return replace(self, days=self.days[rows], values=self.values[rows], closes=closes)

    def take_columns(self, columns: Sequence[int]) -> "Panel":
        return replace(
            self,
            labels=tuple(self.labels[column] for column in columns),
            values=self.values.take(columns, axis=1),
            closes=None if self.closes is None else self.closes.take(columns, axis=1),
        )

    def without(self, *labels: str) -> "Panel":
        unwanted = set(labels)
        return self.take_columns([column for column, label in enumerate(self.labels) if label not in unwanted])

    def warn(self, *warnings: str) -> "Panel":
        return replace(self, warnings=self.warnings + warnings)


def gather(
    shape: tuple[int, int],
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    clash: Callable[[int, int], InputError],
) -> np.ndarray:
    """A matrix with `values` at `rows` and `columns`. A repeated place must repeat its value, or `clash` is raised."""
    known = np.flatnonzero(~np.isnan(values))
    places = rows[known] * shape[1] + columns[known]
    matrix = np.full(shape[0] * shape[1], np.nan)
    matrix[places] = values[known]
    differing = np.flatnonzero(matrix[places] != values[known])
    if len(differing):
        first = known[differing[0]]
        rivals = known[places == places[differing[0]]]
        raise clash(int(first), int(rivals[values[rivals] != values[first]][0]))
    return matrix.reshape(shape)


def merge(panels: Sequence[Panel], name: str) -> Panel:
    """One panel on all the dates of several. An asset may come in pieces that agree where they overlap."""
    if len(panels) == 1:
        return panels[0]
    labels = {label: None for panel in panels for label in panel.labels}
    days = np.unique(np.concatenate([panel.days for panel in panels]))
    check_assets(len(labels), name)
    check_cells(len(labels) * len(days), name)
    column_of = {label: column for column, label in enumerate(labels)}
    values = np.full((len(days), len(labels)), np.nan)
    closes = values.copy() if any(panel.closes is not None for panel in panels) else None
    for place, panel in enumerate(panels):
        area = np.ix_(days.searchsorted(panel.days), np.array([column_of[label] for label in panel.labels]))
        earlier = values[area]
        _check_agrees(panel, earlier, panels[:place])
        values[area] = np.where(np.isnan(panel.values), earlier, panel.values)
        if closes is not None:
            own = panel.values if panel.closes is None else panel.closes
            closes[area] = np.where(np.isnan(own), closes[area], own)
    layouts = "; ".join(list(dict.fromkeys(panel.layout for panel in panels))[:3])
    currencies = frozenset().union(*(panel.currencies for panel in panels))
    warnings = tuple(dict.fromkeys(warning for panel in panels for warning in panel.warnings))
    return Panel(name, panels[0].kind, tuple(labels), days, values, closes, layouts, currencies, warnings)


def _check_agrees(panel: Panel, earlier: np.ndarray, before: Sequence[Panel]) -> None:
    differing = np.argwhere(np.abs(panel.values - earlier) > 0)
    if len(differing):
        row, column = differing[0]
        label = panel.labels[column]
        other = next(other for other in before if label in other.labels and panel.days[row] in other.days)
        raise InputError(
            f"{label} on {panel.days[row]} is {earlier[row, column]:.10g} in {other.name} but "
            f"{panel.values[row, column]:.10g} in {panel.name}; keep one of them, or rename one if the assets differ"
        )
