"""Estimates by decision row, shared by the strategies that ask for the same ones."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from portfolio.estimation.estimate import estimate
from portfolio.estimation.moments import Moments
from portfolio.estimation.settings import Estimate
from portfolio.market.data import MarketData
from portfolio.trading.settings import Window


class Known(NamedTuple):
    """What was known at one close. `columns` says where the assets of `moments` stand in the data."""

    history: MarketData
    moments: Moments
    columns: np.ndarray | slice


class Estimates:
    """Remembers the latest row only, unless told to `keep` them all."""

    def __init__(self, data: MarketData, settings: Estimate, *, keep: bool = False) -> None:
        self.data = data
        self.settings = settings
        self._keep = keep
        self._known: dict[int, Known] = {}
        self._columns = {str(label): column for column, label in enumerate(data.labels.tolist())}

    def at(self, row: int) -> Known:
        known = self._known.get(row)
        if known is None:
            if not self._keep:
                self._known = {}
            history = self.data.head(row + 1)
            moments = estimate(history, self.settings)
            whole = moments.assets is history.labels
            columns = slice(None) if whole else np.array([self._columns[name] for name in moments.names])
            known = self._known[row] = Known(history, moments, columns)
        return known


def windowed(settings: Estimate, window: Window) -> Estimate:
    """The settings to estimate by. An expanding window waits for the lookback, and then uses all there is."""
    return replace(settings, lookback="all") if window == "expanding" else settings
