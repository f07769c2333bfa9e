"""Put names beside points, so that no name covers another name, a point or a line."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from portfolio.reporting.charts.style import LITERAL, in_points, size_in_points, small_size, text_width
from portfolio.reporting.colours import INK, MUTED
from portfolio.reporting.text import shorten_all

# Directions in which a name may lie from its point, the most readable first.
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (1, 1), (-1, -1), (-1, 1))
# A name lies right beside its point if it can, or else further off at the end of a thin line.
_DISTANCES = (4.0, 11.0, 19.0, 28.0)
_CLEARANCE = 2.0


def name_points(ax: Axes, names: Sequence[object], x: np.ndarray, y: np.ndarray, avoid: np.ndarray) -> None:
    """Name each point in turn, leaving out a name that has no room. `avoid` holds places, in points, to keep clear."""
    size, room = small_size(), size_in_points(ax)
    taken = np.hstack([avoid - _CLEARANCE, avoid + _CLEARANCE])
    places = in_points(ax, x, y)
    for label, at, place in zip(shorten_all(names, 18), zip(x, y, strict=True), places, strict=True):
        half = np.array([text_width(label, size) + 1, 0.85 * size]) / 2
        for distance, side in product(_DISTANCES, np.array(_SIDES)):
            reach = side * distance / np.hypot(*side)
            centre = place + reach + side * half
            if not side[0]:
                centre[0] = centre[0].clip(half[0], room[0] - half[0])
            low, high = centre - half, centre + half
            far = distance > _DISTANCES[0]
            trail = place + np.outer(np.linspace(5 / distance, 1, 8), reach) if far else np.empty((0, 2))
            wanted = np.vstack([[*low, *high], np.hstack([trail - 0.5, trail + 0.5])])
            if (low < -0.01).any() or (high > room + 0.01).any() or _overlap(wanted, taken):
                continue
            if not far and _nearer_another(low, high, place, places):
                continue
            taken = np.vstack([taken, wanted + np.array([-1, -1, 1, 1])])
            _write(ax, label, at, centre - place, reach if far else None)
            break


def _overlap(boxes: np.ndarray, others: np.ndarray) -> bool:
    return bool(((others[:, None, :2] < boxes[:, 2:]) & (others[:, None, 2:] > boxes[:, :2])).all(axis=2).any())


def _nearer_another(low: np.ndarray, high: np.ndarray, own: np.ndarray, places: np.ndarray) -> bool:
    """Whether a name in this box could be taken for that of another point."""
    gaps = np.hypot(*(places - places.clip(low, high)).T)
    return bool((gaps < np.hypot(*(own - own.clip(low, high))) + 0.5).sum() > 1)


def _write(ax: Axes, label: str, at: tuple[float, float], centre: np.ndarray, line_end: np.ndarray | None) -> None:
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": small_size(), "color": INK, "zorder": 7}
    ax.annotate(label, at, tuple(centre), textcoords="offset points", **style, **LITERAL)
    if line_end is not None:
        line = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
        ax.annotate("", at, tuple(line_end), textcoords="offset points", arrowprops=line, zorder=4)


def along(ax: Axes, x: np.ndarray, y: np.ndarray, samples: int = 150) -> np.ndarray:
    """Evenly spaced places on a line, in points."""
    corners = in_points(ax, x, y)
    travelled = np.concatenate([[0.0], np.hypot(*np.diff(corners, axis=0).T).cumsum()])
    steps = np.linspace(0, travelled[-1], samples)
    return np.column_stack([np.interp(steps, travelled, corners[:, axis]) for axis in (0, 1)])
