"""Weights: stacked along the frontier or through time, and side by side by asset."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from portfolio.reporting.charts import style
from portfolio.reporting.colours import GREY, INK, NAVY, ORANGE, OTHER, PALE_BLUE, Palette, readable_on
from portfolio.reporting.content import KeyEntry
from portfolio.reporting.text import Period, shorten_all
from portfolio.wording import counted


def draw_along_frontier(
    ax: Axes, volatility: np.ndarray, weights: pd.DataFrame, palette: Palette, period: Period, chosen: float | None
) -> list[KeyEntry]:
    style.frame(ax, f"Volatility (% {period.unit})", "Weight (% of portfolio)", grid="")
    style.percent_axis(ax.xaxis)
    if volatility[-1] <= volatility[0]:
        volatility, weights = volatility[0] + np.array([-1e-3, 1e-3]), weights.iloc[[0, -1]]
    ax.set_xlim(volatility[0], volatility[-1])
    key = _stack(ax, volatility, weights, palette, seam=0.2, avoid=chosen)
    if chosen is not None and volatility[0] <= chosen <= volatility[-1]:
        key.append(style.line(ax, [chosen] * 2, ax.get_ylim(), KeyEntry("Chosen portfolio", INK, "dashed"), width=0.8))
    return key


def draw_through_time(ax: Axes, weights: pd.DataFrame, end: pd.Timestamp, palette: Palette) -> list[KeyEntry]:
    """Each row holds from its date to the next."""
    style.frame(ax, "", "Weight (% of portfolio)", grid="")
    # A chart this wide cannot show more steps than these.
    weights = weights.iloc[:: len(weights) // 400 + 1]
    edges = style.date_axis(ax, weights.index.append(pd.DatetimeIndex([end])))
    return _stack(ax, edges.repeat(2)[1:-1], weights.iloc[np.arange(len(weights)).repeat(2)], palette, seam=0.0)


def _stack(
    ax: Axes, x: np.ndarray, weights: pd.DataFrame, palette: Palette, seam: float, avoid: float | None = None
) -> list[KeyEntry]:
    """Long positions pile up from zero and short ones down. Assets with no colour of their own share one band."""
    held = weights.loc[:, (weights != 0).any()]
    named = [asset for asset in palette.colours if asset in held.columns]
    key = [KeyEntry(str(asset), palette[asset], "area") for asset in named]
    others = held.drop(columns=named)
    if others.shape[1]:
        label = str(others.columns[0]) if others.shape[1] == 1 else counted(others.shape[1], "other")
        key.append(KeyEntry(label, OTHER, "area"))
    sides = []
    for side in (held.clip(lower=0), held.clip(upper=0)):
        bands = [np.zeros(len(x)), *side[named].to_numpy().T, side[others.columns].sum(axis=1).to_numpy()]
        sides.append(np.cumsum(bands, axis=0))
    style.percent_axis(ax.yaxis)
    ax.set_ylim(sides[1].min(), max(sides[0].max(), 1.0) + 1e-9)
    labels = shorten_all((entry.label for entry in key), 18)
    for edges in sides:
        _draw_bands(ax, x, edges, key, seam)
        for entry, label, band in zip(key, labels, pairwise(edges), strict=False):
            _name_band(ax, replace(entry, label=label), x, np.sort(band, axis=0), avoid)
    return key


def _draw_bands(ax: Axes, x: np.ndarray, edges: np.ndarray, key: Sequence[KeyEntry], seam: float) -> None:
    bands = [(entry, low, high) for entry, low, high in zip(key, edges, edges[1:], strict=False) if (low != high).any()]
    outlines = [np.column_stack([np.r_[x, x[::-1]], np.r_[low, high[::-1]]]) for _, low, high in bands]
    colours = [entry.colour for entry, _, _ in bands]
    ax.add_collection(PolyCollection(outlines, facecolors=colours, edgecolors="white", lw=seam), autolim=False)


def _name_band(ax: Axes, entry: KeyEntry, x: np.ndarray, band: np.ndarray, avoid: float | None) -> None:
    """Write the name where the band has most room for it, so that colour is not the only clue."""
    label, size, (low, high) = entry.label, style.small_size(), band
    width, height = style.size_in_points(ax)
    fine = np.linspace(x[0], x[-1], 200)
    span = int(len(fine) * (style.text_width(label, size) + 5) / width) + 2
    if span >= len(fine):
        return
    floor = np.lib.stride_tricks.sliding_window_view(np.interp(fine, x, low), span).max(axis=1)
    ceiling = np.lib.stride_tricks.sliding_window_view(np.interp(fine, x, high), span).min(axis=1)
    room = (ceiling - floor) * height / np.ptp(ax.get_ylim())
    if avoid is not None:
        room[(fine[: len(room)] <= avoid) & (avoid <= fine[span - 1 :])] = 0
    if room.max() >= size:
        roomiest = np.flatnonzero(room >= max(size, 0.9 * room.max()))
        best = roomiest[len(roomiest) // 2]
        at_x, at_y = fine[best : best + span].mean(), (floor[best] + ceiling[best]) / 2
        ax.text(
            at_x,
            at_y,
            label,
            ha="center",
            va="center",
            size=size,
            color=readable_on(entry.colour),
            zorder=4,
            **style.LITERAL,
        )


def draw_side_by_side(ax: Axes, table: pd.DataFrame, colours: Sequence[str], unit: str) -> list[KeyEntry]:
    """A group of bars for each row of `table`, one for each column."""
    style.frame(ax, unit, "", grid="x")
    style.percent_axis(ax.xaxis)
    thickness = 0.74 / table.shape[1]
    for number, (column, colour) in enumerate(zip(table.to_numpy().T, colours, strict=True)):
        style.horizontal_bars(
            ax, np.arange(len(table)) - 0.37 + (number + 0.5) * thickness, 0, column, thickness, colour
        )
    ax.set_xlim(left=1.05 * min(table.to_numpy().min(initial=0.0), 0.0))
    style.name_rows(ax, list(table.index))
    return [KeyEntry(str(name), colour, "area") for name, colour in zip(table.columns, colours, strict=True)]


def draw_holdings(ax: Axes, weights: pd.Series, risk_shares: pd.Series, palette: Palette) -> list[KeyEntry]:
    style.frame(ax, "Share of the portfolio (%)", "", grid="x")
    style.percent_axis(ax.xaxis)
    rows = np.arange(len(weights))
    style.horizontal_bars(ax, rows, 0, weights.to_numpy(), 0.62, [palette[asset] for asset in weights.index])
    risk = style.points(ax, risk_shares.to_numpy(), rows, KeyEntry("Share of risk", INK, "ring"), size=4)
    ax.autoscale_view()
    if min(weights.min(), risk_shares.min()) >= 0:
        ax.set_xlim(left=0)
    style.name_rows(ax, list(weights.index))
    return [KeyEntry("Weight (bars)", GREY, "area"), risk]


def draw_ranges(ax: Axes, chosen: pd.Series, ranges: np.ndarray, palette: Palette) -> list[KeyEntry]:
    """`ranges` holds the 5th, 25th, 50th, 75th and 95th percentile of each weight."""
    style.frame(ax, "Weight (% of portfolio)", "", grid="x")
    style.percent_axis(ax.xaxis)
    rows, colours = np.arange(len(chosen)), [palette[asset] for asset in chosen.index]
    style.horizontal_bars(ax, rows, ranges[0], ranges[4], 0.14, colours)
    style.horizontal_bars(ax, rows, ranges[1], ranges[3], 0.56, colours)
    mark = style.points(ax, chosen.to_numpy(), rows, KeyEntry("Chosen weight", INK, "ring"), size=4)
    ax.autoscale_view()
    style.name_rows(ax, list(chosen.index))
    return [mark, KeyEntry("90% of resamples", GREY, "line"), KeyEntry("50% of resamples", GREY, "area")]


def draw_exposures(ax: Axes, groups: pd.DataFrame) -> list[KeyEntry]:
    """`groups` has the columns value, min and max. A missing limit is NaN."""
    style.frame(ax, "Weight (% of portfolio)", "", grid="x")
    style.percent_axis(ax.xaxis)
    rows, (value, least, most) = np.arange(len(groups)), groups[["value", "min", "max"]].to_numpy(float).T
    everything = np.r_[value, least, most, 0.0]
    left, right = 1.08 * np.nanmin(everything), 1.08 * np.nanmax(everything) or 0.01
    limited = ~(np.isnan(least) & np.isnan(most))
    key = [KeyEntry("Exposure", NAVY, "area")]
    if limited.any():
        allowed = np.nan_to_num(least[limited], nan=left), np.nan_to_num(most[limited], nan=right)
        style.horizontal_bars(ax, rows[limited], *allowed, 0.8, PALE_BLUE)
        limits = style.points(ax, np.r_[least, most], np.r_[rows, rows], KeyEntry("Limit", ORANGE, "diamond"), size=5)
        key += [KeyEntry("Allowed", PALE_BLUE, "area"), limits]
    style.horizontal_bars(ax, rows, 0, value, 0.42, NAVY)
    ax.set_xlim(left, right)
    style.name_rows(ax, list(groups.index))
    return key if limited.any() else []
