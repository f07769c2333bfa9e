"""Put names beside points, so that no name covers another name, a point or a line."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from portfolio.reporting.charts.style import LITERAL, in_points, size_in_points, small_size, text_width
from portfolio.reporting.colours import INK
from portfolio.reporting.text import shorten

# Directions in which a name may lie from its point, the most readable first.
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (1, 1), (-1, -1), (-1, 1))
_DISTANCE = 4.0
_CLEARANCE = 2.0


def name_points(ax: Axes, names: Sequence[object], x: Sequence[float], y: Sequence[float], avoid: np.ndarray) -> None:
    """Name each point in turn, leaving out a name that has no room. `avoid` holds places, in points, to keep clear."""
    size, room = small_size(), size_in_points(ax)
    taken = np.hstack([avoid - _CLEARANCE, avoid + _CLEARANCE])
    for name, at_x, at_y, place in zip(names, x, y, in_points(ax, x, y), strict=True):
        if (place < 0).any() or (place > room).any():
            continue
        label = shorten(name, 16)
        half = np.array([text_width(label, size) + 1, 0.85 * size]) / 2
        for side in np.array(_SIDES):
            offset = side * (half + _DISTANCE / np.hypot(*side))
            low, high = place + offset - half, place + offset + half
            overlaps = ((taken[:, :2] < high) & (taken[:, 2:] > low)).all(axis=1).any()
            if not overlaps and (low >= 0).all() and (high <= room).all():
                taken = np.vstack([taken, [*low - 1, *high + 1]])
                style = {"ha": "center", "va": "center", "fontsize": size, "color": INK, "zorder": 7}
                ax.annotate(label, (at_x, at_y), tuple(offset), textcoords="offset points", **style, **LITERAL)
                break


def along(ax: Axes, x: np.ndarray, y: np.ndarray, samples: int = 150) -> np.ndarray:
    """Evenly spaced places on a line, in points."""
    corners = in_points(ax, x, y)
    travelled = np.concatenate([[0.0], np.hypot(*np.diff(corners, axis=0).T).cumsum()])
    steps = np.linspace(0, travelled[-1], samples)
    return np.column_stack([np.interp(steps, travelled, corners[:, axis]) for axis in (0, 1)])
