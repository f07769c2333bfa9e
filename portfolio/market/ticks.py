"""Prices that are probably wrong. They are named, and changed only on request."""

import datetime
import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from portfolio.wording import listing

TickKind = Literal["units", "split", "spike", "jump", "flat"]

SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50])
UNITS = np.array([100, 1000])
# Moves are logarithms of price ratios. One is looked at only if it is this large, and also this many times the
# asset's usual move around that date, which is what keeps a crisis from being reported as a hundred bad ticks.
LEAST_MOVE = np.log(1.2)
LEAST_SPLIT = math.log(1.5) - 0.03
LEFT_OF_SPIKE = 0.25
SPLIT_TIMES_USUAL = 8
SPIKE_TIMES_USUAL = 10
JUMP = np.log(4)
# A split of two for one on a lively day is no round ratio.
LEAST_JUMP = np.log(1.8)
NEIGHBOURS = 20
SPIKE_ROWS = 3
FLAT_ROWS = 10
MOST_DATES = 5


class BadTick(NamedTuple):
    """`ratio` is the price over the one before. `until` ends a flat run or a spike."""

    asset: str
    date: datetime.date
    kind: TickKind
    ratio: float
    until: datetime.date | None = None

    @property
    def factor(self) -> float:
        """The round ratio nearest to the move of a change of units or a split."""
        factors = np.concatenate([SPLITS, UNITS, [1.5]])
        size = max(self.ratio, 1 / self.ratio)
        nearest = float(factors[np.abs(np.log(factors / size)).argmin()])
        return nearest if self.ratio > 1 else 1 / nearest

    @property
    def when(self) -> str:
        if self.kind == "flat":
            return f"from {self.date} to {self.until}"
        if self.kind == "units":
            return f"{self.date} ({'×' if self.ratio > 1 else '÷'}{max(self.factor, 1 / self.factor):g})"
        return f"{self.date} ({self.ratio - 1:+.0%})"

    @property
    def message(self) -> str:
        return _WORDING[self.kind].format(asset=self.asset, when=self.when)


_WORDING = {
    "units": "{asset} seems to change units, such as pounds and pence, on {when}",
    "split": "{asset} may have an unadjusted split on {when}",
    "spike": "{asset} has a spike that reverts on {when}",
    "jump": "{asset} has an extreme move on {when}",
    "flat": "{asset} has one unchanged price {when}",
}
_REMEDY = {
    "units": 'data.repair = ["units"] undoes it',
    "split": 'if so, use adjusted prices or data.repair = ["splits"]',
    "spike": "if it is wrong, list it in data.discard",
    "jump": "check it for a split or a wrong price",
    "flat": "a stale price understates risk, so if it was not trading, empty those cells or list it in data.exclude",
}


def find_bad_ticks(prices: pd.DataFrame) -> tuple[BadTick, ...]:
    """Likely bad ticks in prices by date and asset, the last row included."""
    days = pd.DatetimeIndex(prices.index).tz_localize(None).to_numpy().astype("datetime64[D]")
    return scan(prices.to_numpy(float), days, [str(label) for label in prices.columns])


def scan(prices: np.ndarray, days: np.ndarray, labels: Sequence[str]) -> tuple[BadTick, ...]:
    if not prices.size:
        return ()
    ticks: list[BadTick] = []
    jumpy, still = _worth_a_look(prices)
    for column in np.flatnonzero(jumpy | still).tolist():
        rows, moves = _moves(prices, column)
        if jumpy[column]:
            ticks += _odd_moves(moves, labels[column], days[rows], _Market(prices, rows, column))
        if still[column]:
            ticks += _flat_runs(moves, labels[column], days[rows])
    return tuple(ticks)


def _worth_a_look(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One quick pass over all assets finds the few that may have an odd move, and those that may have a flat run."""
    ratios = prices[1:] / prices[:-1]
    width = prices.shape[1]
    unknown = np.isnan(prices)
    gappy = (unknown[:-1] > unknown[1:]).sum(axis=0) > unknown[0] if unknown.any() else np.zeros(width, bool)

    rows, columns = np.divmod(np.flatnonzero((ratios >= np.exp(LEAST_MOVE)) | (ratios <= np.exp(-LEAST_MOVE))), width)
    moves = np.log(ratios[rows, columns])
    later = np.log(ratios[np.minimum(rows + np.arange(1, SPIKE_ROWS + 1)[:, None], len(ratios) - 1), columns])
    odd = (np.abs(moves) >= LEAST_SPLIT) | (np.abs(moves + later) <= LEFT_OF_SPIKE * np.abs(moves)).any(axis=0)
    # A flat run covers at least one whole stretch of half its length.
    half = FLAT_ROWS // 2
    still = (ratios[: len(ratios) // half * half] == 1).reshape(-1, half, width).all(axis=1).any(axis=0)
    return gappy | np.isin(np.arange(width), columns[odd]), gappy | still


def _moves(prices: np.ndarray, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows where an asset has a price, and its moves from each to the next."""
    own = prices[:, column].copy()
    rows = np.flatnonzero(~np.isnan(own))
    return rows, np.diff(np.log(own[rows]))


class _Market(NamedTuple):
    prices: np.ndarray
    rows: np.ndarray
    column: int

    def is_calm(self, step: int, move: float) -> bool:
        """What the whole market did is no fault of one price. A few assets are too few to tell."""
        moves = np.delete(self.prices[self.rows[step + 1]] / self.prices[self.rows[step]], self.column)
        moves = np.sort(moves[~np.isnan(moves)])
        return len(moves) < 4 or bool(np.log(moves[len(moves) // 2]) / move < 0.25)


def _odd_moves(moves: np.ndarray, asset: str, days: np.ndarray, market: _Market) -> list[BadTick]:
    ticks, explained = [], -1
    for step in np.flatnonzero(np.abs(moves) >= LEAST_MOVE).tolist():
        if step <= explained:
            continue
        usual = _usual(moves[max(step - NEIGHBOURS, 0) : step + NEIGHBOURS + 1])
        kind, until = _rescaling(moves[step], usual), None
        if kind != "units" and (back := _reverts_at(moves, step, usual)) is not None:
            kind, until, explained = "spike", days[back].item(), back
        elif kind is None and abs(moves[step]) >= min(max(LEAST_JUMP, SPLIT_TIMES_USUAL * usual), JUMP):
            kind = "jump"
        if (kind in ("units", "jump") and abs(moves[step]) >= JUMP) or (kind and market.is_calm(step, moves[step])):
            ticks.append(BadTick(asset, days[step + 1].item(), kind, float(np.exp(moves[step])), until))
    return ticks


def _usual(moves: np.ndarray) -> float:
    """About one standard deviation of the moves, whatever a few bad ones do."""
    sizes = np.sort(np.abs(moves))
    sizes = sizes[: max(len(sizes) - 2, 0)]
    return float(sizes[int(0.68 * len(sizes))]) if len(sizes) else 0.0


def _rescaling(move: float, usual: float) -> TickKind | None:
    """Whether a move is a round ratio but for an ordinary day's change."""
    size = abs(float(move))
    if any(abs(math.log(ratio) - size) < 0.3 for ratio in UNITS):
        return "units"
    if size < SPLIT_TIMES_USUAL * usual:
        return None
    if min(abs(math.log(ratio) - size) for ratio in SPLITS) <= min(max(2.5 * usual, 0.02), 0.1):
        return "split"
    # Real falls of a third are common, so a split of three for two must fit closely.
    return "split" if move < 0 and abs(size - math.log(1.5)) <= min(max(2 * usual, 0.005), 0.03) else None


def _reverts_at(moves: np.ndarray, step: int, usual: float) -> int | None:
    """The step that takes a spike back in one go."""
    size = abs(moves[step])
    if size >= SPIKE_TIMES_USUAL * usual or size >= JUMP:
        for back in range(step + 1, min(step + SPIKE_ROWS + 1, len(moves))):
            if max(abs(moves[step] + moves[back]), abs(moves[step : back + 1].sum())) <= LEFT_OF_SPIKE * size:
                return back
    return None


def _flat_runs(moves: np.ndarray, asset: str, days: np.ndarray) -> list[BadTick]:
    edges = np.flatnonzero(np.diff(moves == 0, prepend=False, append=False)).reshape(-1, 2)
    long = edges[edges[:, 1] - edges[:, 0] >= FLAT_ROWS - 1]
    return [BadTick(asset, days[start].item(), "flat", 1.0, days[stop].item()) for start, stop in long]


def describe(ticks: Iterable[BadTick], *, repairable: bool = True) -> list[str]:
    """One warning for each asset and kind."""
    remedies = _REMEDY if repairable else _REMEDY | dict.fromkeys(("units", "split"), _REMEDY["spike"])
    groups: dict[tuple[str, TickKind], list[str]] = {}
    for tick in ticks:
        groups.setdefault((tick.asset, tick.kind), []).append(tick.when)
    return [
        f"{_WORDING[kind].format(asset=asset, when=_latest(whens))}; {remedies[kind]}"
        for (asset, kind), whens in groups.items()
    ]


def _latest(whens: Sequence[str]) -> str:
    """The last ones are those that an estimate uses."""
    earlier = len(whens) - MOST_DATES
    return listing([*whens[-MOST_DATES:], f"{earlier:,} earlier"] if earlier > 0 else whens)


def ends_before(warning: str, day: datetime.date) -> bool:
    """Whether this is a warning from `describe` whose dates all come before `day`.

    A change of units has no end: it is still in the latest close, by which holdings are valued.
    """
    for wording in (wording for kind, wording in _WORDING.items() if kind != "units"):
        _, found, whens = warning.rpartition(wording.format(asset="", when=""))
        if found and (dates := re.findall(r"\d{4}-\d\d-\d\d", whens)):
            return max(dates) < day.isoformat()
    return False


def repair(
    prices: np.ndarray, days: np.ndarray, labels: Sequence[str], repairs: Collection[str]
) -> tuple[np.ndarray, list[str]]:
    """Prices with changes of units or splits undone from their date on, and a note for each asset that changed.

    Each move is judged by earlier ones only and no earlier price changes, so a backtest learns nothing of the future.
    """
    kinds = {{"units": "units", "splits": "split"}[name] for name in repairs}
    repaired, notes = prices.copy(), []
    for column in np.flatnonzero(_worth_a_look(prices)[0]).tolist():
        rows, moves = _moves(prices, column)
        market, undone, scale = _Market(prices, rows, column), [], 1.0
        for step in np.flatnonzero(np.abs(moves) >= LEAST_MOVE).tolist():
            kind = _rescaling(moves[step], _usual(moves[max(step - 2 * NEIGHBOURS, 0) : step]))
            if kind and kind in kinds and (kind == "units" or market.is_calm(step, moves[step])):
                tick = BadTick(labels[column], days[rows[step + 1]].item(), kind, float(np.exp(moves[step])))
                scale *= tick.factor
                repaired[rows[step + 1] :, column] = prices[rows[step + 1] :, column] / scale
                undone.append(tick.when)
        if undone:
            notes.append(f"{labels[column]}: data.repair undid the move on {listing(undone, 20)}")
    return repaired, notes
