"""Correlations, with assets that move together side by side."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex

from portfolio.reporting.charts import style
from portfolio.reporting.colours import DIVERGING, MUTED, readable_on
from portfolio.reporting.content import KeyEntry
from portfolio.reporting.text import number

MOST_NAMED = 36
MOST_NUMBERED = 8


def clustered_correlations(covariance: pd.DataFrame) -> pd.DataFrame:
    """In the order of average linkage on the distance √((1 − ρ) / 2). A riskless asset correlates with nothing."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    deviations = np.sqrt(np.diag(covariance).clip(0))
    scale = np.where(deviations > 0, deviations, np.inf)
    correlations = (covariance.to_numpy() / scale / scale[:, None]).clip(-1, 1)
    np.fill_diagonal(correlations, 1.0)
    table = pd.DataFrame(correlations, covariance.index, covariance.index)
    if len(table) < 3:
        return table
    distances = np.sqrt((1 - correlations[np.triu_indices(len(table), 1)]) / 2)
    order = leaves_list(linkage(distances, "average"))
    return table.iloc[order, order]


def draw_correlations(ax: Axes, correlations: pd.DataFrame) -> list[KeyEntry]:
    size, values = len(correlations), correlations.to_numpy()
    shades = ScalarMappable(Normalize(-1, 1), LinearSegmentedColormap.from_list("correlation", DIVERGING, 41))
    colouring: dict[str, Any] = {"cmap": shades.cmap, "norm": shades.norm}
    named = size <= MOST_NAMED
    caption = "" if named else f"{size:,} assets in clustered order"
    style.frame(ax, caption, caption, grid="")
    ax.spines["bottom"].set_visible(False)
    ax.tick_params(bottom=False)
    if named:
        edges = np.arange(size + 1) - 0.5
        ax.pcolormesh(edges, edges, values, edgecolors="white", linewidth=0.3, **colouring)
        names = list(correlations.index)
        upright = size * max(len(str(name)) for name in names) <= 40
        style.name_axis(ax.xaxis, names, rotation=0 if upright else 90)
        style.name_axis(ax.yaxis, names)
    else:
        # So many cells are a picture: as shapes they would take megabytes.
        ax.imshow(values, interpolation="none" if size <= 600 else "auto", aspect="auto", **colouring)
        ax.set(xticks=[], yticks=[])
    ax.set(xlim=(-0.5, size - 0.5), ylim=(size - 0.5, -0.5))
    if size <= MOST_NUMBERED:
        for (row, column), value in np.ndenumerate(values):
            colour = readable_on(to_hex(tuple(shades.to_rgba(value))))
            ax.text(column, row, number(value), ha="center", va="center", color=colour, fontsize=style.small_size())
    _draw_scale(ax, shades)
    return []


def _draw_scale(ax: Axes, shades: ScalarMappable) -> None:
    scale = ax.figure.colorbar(shades, cax=ax.inset_axes((1.03, 0.15, 0.03, 0.7)), ticks=[-1, 0, 1])
    scale.ax.spines["outline"].set_visible(False)
    scale.ax.tick_params(length=0, labelcolor=MUTED, pad=2)
    scale.set_label("Correlation", color=MUTED, labelpad=1)
