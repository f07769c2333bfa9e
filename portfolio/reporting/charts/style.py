"""The look that all charts share. It is set on each axes, so that a caller's own figure keeps its settings."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, MaxNLocator

from portfolio.reporting import lettering
from portfolio.reporting.colours import GRID, INK, MUTED, RULE
from portfolio.reporting.content import KeyEntry, Mark
from portfolio.reporting.text import number, printable, shorten_all

# Without these, matplotlib would read a name such as `$a_{$` as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
LINES: dict[Mark, Any] = {"line": "-", "dashed": (0, (4, 2)), "dotted": (0, (1, 1.5))}
MARKERS: dict[Mark, str] = {"circle": "o", "ring": "o", "star": "*", "diamond": "D", "square": "s", "triangle": "^"}


class TickLabels(Formatter):
    """Numbers with as few decimals as tell the ticks apart."""

    def __init__(self, scale: float = 1.0, suffix: str = "") -> None:
        self.scale, self.suffix = scale, suffix

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        scaled = np.asarray(values, dtype=float) * self.scale
        slack = 1e-6 * np.abs(scaled).max(initial=0.0)
        digits = next((d for d in range(8) if np.abs(scaled - scaled.round(d)).max(initial=0.0) <= slack), 8)
        return [number(value, digits) + self.suffix for value in scaled]


def frame(ax: Axes, xlabel: str, ylabel: str, *, grid: str = "y") -> None:
    """Quiet axes: a base line, light grid lines along `grid` (`x`, `y`, both or neither), and the units."""
    for side in ("top", "right", "left"):
        ax.spines[side].set_visible(False)
    ax.spines["bottom"].set(color=RULE, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.tick_params(color=RULE, labelcolor=MUTED, width=0.6, length=2.5, pad=2, left=False)
    ax.tick_params(grid_color=GRID, grid_linewidth=0.6)
    ax.xaxis.grid("x" in grid)
    ax.yaxis.grid("y" in grid)
    ax.set_xlabel(printable(xlabel), color=MUTED, **LITERAL)
    ax.set_ylabel(printable(ylabel), color=MUTED, **LITERAL)


def number_axis(axis: Axis, *, scale: float = 1.0, suffix: str = "", whole: bool = False, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(TickLabels(scale, suffix))


def percent_axis(axis: Axis, most: int = 6) -> None:
    number_axis(axis, scale=100, suffix="%", most=most)


def name_axis(axis: Axis, names: Sequence[object], *, most: int = 18, **text: Any) -> None:
    axis.set_ticks(range(len(names)), shorten_all(names, most), color=INK, **LITERAL, **text)


def name_rows(ax: Axes, names: Sequence[object], *, most: int = 24) -> None:
    """One row for each name, from the top down."""
    name_axis(ax.yaxis, names, most=most)
    ax.set_ylim(len(names) - 0.4, -0.6)


def date_axis(ax: Axes, index: pd.Index) -> np.ndarray:
    """Make the horizontal axis span these dates, and return their positions on it."""
    positions = np.asarray(dates.date2num(index.to_numpy()))
    span = positions[-1] - positions[0]
    locator, pattern = _date_ticks(span)
    ax.xaxis_date()
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.DateFormatter(pattern))
    ax.set_xlim(*((positions[0], positions[-1]) if span >= 4 else (positions[0] - 2, positions[-1] + 2)))
    return positions


def _date_ticks(days: float) -> tuple[dates.DateLocator, str]:
    """Few enough for a narrow chart, and with the year in full, since `May 06` reads as a day."""
    if days > 900:
        return dates.YearLocator(next((step for step in (1, 2, 5, 10, 20) if days / 365 / step <= 7), 50)), "%Y"
    if days > 70:
        return dates.MonthLocator(range(1, 13, next(step for step in (1, 2, 3, 6) if days / 30 / step <= 5))), "%b %Y"
    return dates.DayLocator(interval=int(days) // 4 + 1), "%d %b"


def line(ax: Axes, x: Any, y: Any, entry: KeyEntry, *, width: float = 1.1, zorder: float = 2) -> KeyEntry:
    ax.plot(x, y, color=entry.colour, linestyle=LINES[entry.mark], linewidth=width, zorder=zorder)
    return entry


def points(ax: Axes, x: Any, y: Any, entry: KeyEntry, *, size: float = 6, zorder: float = 5) -> KeyEntry:
    ax.plot(x, y, zorder=zorder, clip_on=False, **_marker(entry, size))
    return entry


def _rectangles(start: Any, end: Any, middle: Any, thickness: float) -> np.ndarray:
    """The corners of horizontal bars. Reverse the last axis for vertical ones."""
    start, end, middle = np.broadcast_arrays(start, end, middle)
    below, above = middle - thickness / 2, middle + thickness / 2
    return np.array([(start, below), (end, below), (end, above), (start, above)], dtype=float).transpose(2, 0, 1)


def horizontal_bars(ax: Axes, rows: Any, start: Any, end: Any, thickness: float, colours: Any) -> None:
    """Bars as one artist, which draws many times faster than one for each."""
    ax.add_collection(PolyCollection(list(_rectangles(start, end, rows, thickness)), facecolors=colours, linewidths=0))
    ax.autoscale_view()


def vertical_bars(ax: Axes, places: Any, heights: Any, thickness: float, colour: str) -> None:
    outlines = list(_rectangles(0, heights, places, thickness)[..., ::-1])
    ax.add_collection(PolyCollection(outlines, facecolors=colour, linewidths=0))
    ax.autoscale_view()


def _marker(entry: KeyEntry, size: float) -> dict[str, Any]:
    hollow = entry.mark == "ring"
    return {
        "linestyle": "none",
        "marker": MARKERS[entry.mark],
        "markersize": size * (2 if entry.mark == "star" else 1),
        "markerfacecolor": "white" if hollow else entry.colour,
        "markeredgecolor": entry.colour if hollow else "white",
        "markeredgewidth": 1.0 if hollow else 0.5,
    }


def add_legend(ax: Axes, key: Sequence[KeyEntry]) -> None:
    """The key as a matplotlib legend, to the right of the axes."""
    if not key:
        return
    labels = shorten_all((entry.label for entry in key), 36)
    legend = ax.legend(
        [_handle(entry) for entry in key], [""] * len(key), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    # Set afterwards, since a legend would drop a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **LITERAL)


def lend_fonts(ax: Axes) -> None:
    """Give each text in a script that matplotlib's font lacks one of the system's, so that it is not drawn as boxes."""
    texts = [text for text in ax.findobj(Text) if lettering.foreign(text.get_text())]
    files, _ = lettering.system_fonts(lettering.foreign("".join(text.get_text() for text in texts)))
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *lettering.families(files)])


def _handle(entry: KeyEntry) -> Artist:
    if entry.mark == "area":
        return Patch(color=entry.colour)
    if entry.mark in LINES:
        return Line2D([], [], color=entry.colour, linestyle=LINES[entry.mark])
    return Line2D([], [], **_marker(entry, 6))


def small_size() -> float:
    """The size of labels inside a chart, in points."""
    return 0.88 * rcParams["font.size"]


def text_width(text: str, size: float) -> float:
    """In points, in the current font."""
    return size * _width_at_unit_size(text, tuple(rcParams["font.family"]))


@lru_cache(maxsize=4096)
def _width_at_unit_size(text: str, family: tuple[str, ...]) -> float:
    # Scripts that the font lacks are mostly square.
    lacking = sum(character >= "\u2e80" for character in text)
    known = "".join(character for character in text if character < "\u2e80")
    font = FontProperties(family=list(family), size=1)
    return lacking + text_to_path.get_text_width_height_descent(known, font, ismath=False)[0]


def size_in_points(ax: Axes) -> np.ndarray:
    return np.asarray(ax.bbox.size) * 72 / ax.figure.dpi


def in_points(ax: Axes, x: Any, y: Any) -> np.ndarray:
    """Places in the data as points from the axes' lower left corner."""
    pixels = ax.transData.transform(np.column_stack([x, y])) - ax.bbox.p0
    return pixels * 72 / ax.figure.dpi
