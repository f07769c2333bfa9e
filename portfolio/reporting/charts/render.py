"""Turn a chart into SVG, once for both kinds of document, or into a file of its own."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.transforms import Transform

from portfolio.reporting import lettering
from portfolio.reporting.charts.style import LITERAL, add_legend, lend_fonts, text_width
from portfolio.reporting.colours import INK, MUTED
from portfolio.reporting.content import Chart, KeyEntry
from portfolio.reporting.resources import FONT
from portfolio.reporting.text import printable

FONT_SIZE = 8.0
LABEL_ROOM = 12.0
STYLE: dict[Any, Any] = {
    "font.family": [FONT, "DejaVu Sans"],
    "font.size": FONT_SIZE,
    "text.color": INK,
    "svg.fonttype": "none",
    "path.simplify_threshold": 0.25,
    "axes.titley": 1.0,
}


@dataclass(frozen=True)
class Picture:
    """A drawn chart. `place` maps its data to fractions of the picture, from the lower left."""

    svg: str
    key: Sequence[KeyEntry]
    place: Transform


def render(chart: Chart) -> Picture:
    """The chart without its title and key, which the documents set as text."""
    with _style(chart):
        figure = Figure(figsize=(chart.width / 72, chart.height / 72), dpi=72, frameon=False)
        ax = figure.add_axes((0.11, 0.14, 0.87, 0.84))
        key = chart.draw(ax)
        _fit_margins(ax, chart)
        buffer = io.StringIO()
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    place = cast(Transform, (ax.transData + figure.transFigure.inverted()).frozen())
    return Picture(_for_embedding(buffer.getvalue()), key, place)


def standalone(chart: Chart, file_format: str) -> bytes:
    """The chart with its title, key and note. Letters become outlines, since the viewer may lack the font."""
    with _style(chart), matplotlib.rc_context({"svg.fonttype": "path"}):
        figure = Figure(figsize=(1.35 * chart.width / 72, 1.2 * chart.height / 72))
        ax = figure.add_subplot()
        add_legend(ax, chart.draw(ax))
        ax.set_title(printable(chart.title), loc="left", fontsize=10, pad=8, **LITERAL)
        _add_note(ax, chart)
        lend_fonts(ax)
        buffer = io.BytesIO()
        undated = {"Date": None} if file_format == "svg" else None
        figure.savefig(buffer, format=file_format, dpi=240, bbox_inches="tight", metadata=undated)
    return buffer.getvalue()


def _add_note(ax: Axes, chart: Chart) -> None:
    note = textwrap.fill(printable(chart.note), int(chart.width / 3))
    below: dict[str, Any] = {"xycoords": (ax.transAxes, ax.xaxis.label), "textcoords": "offset points", "va": "top"}
    ax.annotate(note, (0, 0), (0, -6), color=MUTED, fontsize=7, annotation_clip=False, **below, **LITERAL)


@contextmanager
def _style(chart: Chart) -> Iterator[None]:
    lettering.families(lettering.OWN[:1])
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcParams.update(_settings())
        matplotlib.rcParams["svg.hashsalt"] = chart.name
        # The browser and Typst find their own fonts for other scripts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@cache
def _settings() -> dict[Any, Any]:
    """Our style, over whatever undoes the user's matplotlibrc."""
    return {key: value for key, value in dict.items(matplotlib.rcParamsDefault) if key != "backend"} | STYLE


def _fit_margins(ax: Axes, chart: Chart) -> None:
    """Leave just the room that the labels need. matplotlib's own layout would draw the chart twice to find it."""
    across, upward = _tick_labels(ax.xaxis), _tick_labels(ax.yaxis)
    turned = bool(across) and ax.xaxis.get_major_ticks(1)[0].label1.get_rotation() == 90
    bottom = (_widest(across) if turned else FONT_SIZE * bool(across)) + 7 + LABEL_ROOM * bool(ax.get_xlabel())
    label_room = _fold_label(ax, chart.height - bottom - 5)
    left = _widest(upward) + 7 + label_room
    right = 42.0 if ax.child_axes else max(4.0, _widest(across) / 2)
    width, height = chart.width - left - right, chart.height - bottom - 5
    ax.set_position((left / chart.width, bottom / chart.height, width / chart.width, height / chart.height))
    ax.yaxis.set_label_coords((label_room - 2 - left) / width, 0.5)
    ax.xaxis.set_label_coords(0.5, (LABEL_ROOM - 2 - bottom) / height)


def _fold_label(ax: Axes, height: float) -> float:
    """Set the upright label in two lines if it is longer than the axis, and return the room that it takes."""
    label = ax.get_ylabel()
    if text_width(label, FONT_SIZE) > height + 6:
        ax.yaxis.label.set_text(label.replace(" (", "\n(", 1))
    return LABEL_ROOM * bool(label) + 1.2 * FONT_SIZE * ax.get_ylabel().count("\n")


def _tick_labels(axis: Axis) -> list[str]:
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))


def _widest(labels: Sequence[str]) -> float:
    return max((text_width(label, FONT_SIZE) for label in labels), default=0.0)


def _for_embedding(svg: str) -> str:
    """Drop the prologue, the names that would clash between charts on one page, and needless decimals."""
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    svg = re.sub(r'<path d="([^"]*)"', lambda path: f'<path d="{_compact(path[1])}"', svg)
    return re.sub(r">\s+<", "><", svg)


def _compact(outline: str) -> str:
    return re.sub(r"(?<=\.\d\d)\d+|\n", "", outline)
