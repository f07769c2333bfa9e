"""The efficient frontier, and the band around it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from portfolio.reporting.charts import labels, style
from portfolio.reporting.colours import GREY, INK, NAVY, ORANGE, OTHER, PALE_BLUE, RED, TEAL, Palette
from portfolio.reporting.content import KeyEntry
from portfolio.reporting.text import Period

FRONTIER = KeyEntry("Efficient frontier", NAVY, "line")
UNLIMITED = KeyEntry("Without the mandate's limits", GREY, "dashed")
MARKET_LINE = KeyEntry("Capital market line", TEAL, "dotted")
CHOSEN = KeyEntry("Chosen portfolio", ORANGE, "star")
MIN_VARIANCE = KeyEntry("Minimum variance", NAVY, "square")
MAX_SHARPE = KeyEntry("Maximum Sharpe", TEAL, "diamond")
CURRENT = KeyEntry("Current holdings", RED, "triangle")

# With more assets than this, only the coloured ones are named, and a few far outliers may be left off.
FEW = 40
# Among few assets, one that would take a third of the chart for itself is pointed at from the edge.
MOST_POINTED_AT, CROWD = 2, 8


class Curve(NamedTuple):
    volatility: np.ndarray
    expected_return: np.ndarray


@dataclass(frozen=True)
class RiskAndReturn:
    """What the frontier chart shows. `assets` has the columns of a `Curve`, and `marks` holds (volatility, return)."""

    frontier: Curve
    assets: pd.DataFrame
    marks: dict[KeyEntry, tuple[float, float]]
    period: Period
    risk_free: float = 0.0
    unlimited: Curve | None = None
    never_left_off: Sequence[object] = ()

    def window(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower left and upper right corners."""
        assets = self.assets.to_numpy()
        shown: list[Any] = [np.column_stack(self.frontier), *self.marks.values()]
        if self.unlimited is not None:
            shown.append(np.column_stack(self.unlimited)[self.unlimited.volatility <= self.frontier.volatility[-1]])
        if len(assets) > FEW:
            shown += [np.quantile(assets, [0.01, 0.99], axis=0), self.assets.loc[list(self.never_left_off)].to_numpy()]
        else:
            shown.append(_without_strays(assets, np.vstack(shown)))
        low, high = np.vstack(shown).min(axis=0), np.vstack(shown).max(axis=0)
        margin = 0.07 * np.where(high > low, high - low, np.maximum(np.abs(high), 0.01))
        return np.maximum(low - margin, [0.0, -np.inf]), high + margin

    def visible(self) -> pd.DataFrame:
        low, high = self.window()
        return self.assets[((self.assets >= low) & (self.assets <= high)).all(axis=1)]


def _without_strays(assets: np.ndarray, portfolios: np.ndarray) -> np.ndarray:
    for _ in range(MOST_POINTED_AT if len(assets) >= CROWD else 0):
        spans = [np.ptp(np.vstack([portfolios, np.delete(assets, each, 0)]), axis=0) for each in range(len(assets))]
        shares = (spans / np.ptp(np.vstack([portfolios, assets]), axis=0).clip(1e-300)).min(axis=1)
        if not 0 < shares.min() < 2 / 3:
            break
        assets = np.delete(assets, shares.argmin(), 0)
    return assets


def draw_frontier(ax: Axes, view: RiskAndReturn, palette: Palette) -> list[KeyEntry]:
    _frame(ax, view.period, ticks=9)
    low, high = view.window()
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    curves = {FRONTIER: view.frontier}
    if view.unlimited is not None:
        curves[UNLIMITED] = view.unlimited
    if MAX_SHARPE in view.marks and view.marks[MAX_SHARPE][0] > 0:
        curves[MARKET_LINE] = _market_line(view.risk_free, *view.marks[MAX_SHARPE], high)
    key = [
        style.line(ax, *curve, entry, width=1.8 if entry == FRONTIER else 1.0, zorder=4 if entry == FRONTIER else 3)
        for entry, curve in curves.items()
    ]
    key += _draw_marks(ax, view.marks)
    if len(view.assets):
        key.append(KeyEntry("Assets", GREY if len(view.assets) <= FEW else OTHER, "circle"))
        avoid = [labels.along(ax, *curve) for curve in curves.values()]
        for x, y in view.marks.values():
            avoid.append(style.in_points(ax, x, y) + np.array([(-2, -2), (-2, 2), (2, -2), (2, 2)]))
        _draw_assets(ax, view, palette, avoid)
    return key


def _frame(ax: Axes, period: Period, ticks: int = 6) -> None:
    style.frame(ax, f"Volatility (% {period.unit})", f"Expected return (% {period.unit})", grid="xy")
    style.percent_axis(ax.xaxis, ticks)
    style.percent_axis(ax.yaxis, ticks)


def _market_line(risk_free: float, volatility: float, expected_return: float, corner: np.ndarray) -> Curve:
    slope = (expected_return - risk_free) / volatility
    ends = np.array([0.0, min(corner[0], (corner[1] - risk_free) / slope) if slope > 0 else corner[0]])
    return Curve(ends, risk_free + slope * ends)


def _draw_marks(ax: Axes, marks: dict[KeyEntry, tuple[float, float]]) -> list[KeyEntry]:
    return [
        style.points(ax, *place, entry, size=6 if entry in (CHOSEN, CURRENT) else 5, zorder=6 + (entry == CHOSEN))
        for entry, place in marks.items()
    ]


def _draw_assets(ax: Axes, view: RiskAndReturn, palette: Palette, avoid: Sequence[np.ndarray]) -> None:
    assets, few = view.visible(), len(view.assets) <= FEW
    coloured = assets.loc[[asset for asset in palette.colours if asset in assets.index]]
    plain = assets.drop(coloured.index)
    dot = KeyEntry("", GREY if few else OTHER, "circle")
    style.points(ax, plain.volatility, plain.expected_return, dot, size=4 if few else 3, zorder=2)
    colours = [palette[asset] for asset in coloured.index]
    ax.scatter(coloured.volatility, coloured.expected_return, s=20, c=colours, edgecolors=INK, lw=0.25, zorder=5)
    named = pd.concat([_point_at_strays(ax, view, palette), coloured, plain]) if few else coloured
    x, y = named.to_numpy().T
    labels.name_points(ax, list(named.index), x, y, np.vstack([*avoid, style.in_points(ax, x, y)]))


def _point_at_strays(ax: Axes, view: RiskAndReturn, palette: Palette) -> pd.DataFrame:
    """An arrow at the edge for each asset beyond it. Returns where their tails are."""
    strays, (low, high) = view.assets.drop(view.visible().index), view.window()
    tails = {}
    for name, place in zip(strays.index, strays.to_numpy(), strict=True):
        tip = place.clip(low + 0.01 * (high - low), high - 0.01 * (high - low))
        heading = (place - tip) / (high - low)
        tail = tip - 0.05 * (high - low) * heading / np.hypot(*heading)
        colour = palette.colours.get(name, GREY)
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.2, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tuple(tip), tuple(tail), arrowprops=arrow, zorder=5)
        tails[name] = tail
    return pd.DataFrame(np.reshape(list(tails.values()), (-1, 2)), list(tails), strays.columns)


def draw_band(
    ax: Axes, frontier: Curve, volatility: np.ndarray, band: np.ndarray, chosen: tuple[float, float], period: Period
) -> list[KeyEntry]:
    """`band` holds the 5th, 25th, 75th and 95th percentile of the return at each `volatility`."""
    _frame(ax, period)
    areas = [KeyEntry("90% of resamples", PALE_BLUE, "area"), KeyEntry("50% of resamples", "#9bbddf", "area")]
    for entry, low, high in zip(areas, band[:2], band[:1:-1], strict=True):
        ax.fill_between(volatility, low, high, color=entry.colour, linewidth=0)
    return [style.line(ax, *frontier, FRONTIER, width=1.8), *_draw_marks(ax, {CHOSEN: chosen}), *areas]
