"""What a document says, apart from how it looks. The web page and the PDF are both made from this and nothing else.

Every string is plain text, already formatted, and never markup.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Mark = Literal["line", "dashed", "dotted", "area", "circle", "ring", "star", "diamond", "square", "triangle"]

# Widths of charts in points. Both are narrow enough to be read on a phone.
HALF, WIDE = 246.0, 340.0


@dataclass(frozen=True)
class KeyEntry:
    """One line of a chart's key."""

    label: str
    colour: str
    mark: Mark


@dataclass(frozen=True)
class Paragraph:
    """On paper, `body` stays with the block that it introduces, and a `remark` stands by itself."""

    kind: ClassVar[str] = "paragraph"
    text: str
    style: Literal["body", "lead", "remark", "note"] = "body"


@dataclass(frozen=True)
class Bullets:
    """A titled list. An urgent one is set in a box."""

    kind: ClassVar[str] = "bullets"
    title: str
    lines: Sequence[str]
    urgent: bool = False


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""
    second_note: str = ""


@dataclass(frozen=True)
class Tiles:
    """A row of headline figures."""

    kind: ClassVar[str] = "tiles"
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Cell:
    """`value` is what the cell sorts by, `bar` a length to 1 (hollow if negative); `swatch` and `fill` are colours."""

    text: str
    value: float | None = None
    swatch: str | None = None
    bar: float | None = None
    fill: str | None = None
    strong: bool = False


@dataclass(frozen=True)
class Column:
    """A column of figures or of text. Spare width goes to the columns that `stretch`."""

    title: str
    numeric: bool = True
    stretch: bool = False


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    sortable: bool = True


@dataclass(frozen=True)
class Facts:
    """Names and their values."""

    kind: ClassVar[str] = "facts"
    title: str
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Chart:
    """`draw` fills an axes and returns the key. `name` is unique in a document, and names the chart's file."""

    kind: ClassVar[str] = "chart"
    name: str
    title: str
    draw: Callable[["Axes"], Sequence[KeyEntry]]
    note: str = ""
    width: float = HALF
    height: float = 150.0


@dataclass(frozen=True)
class Stop:
    """A portfolio on the frontier that the reader can stop at. `weights` has (asset, text, weight), largest first."""

    title: str
    volatility: float
    expected_return: float
    figures: Sequence[tuple[str, str]]
    weights: Sequence[tuple[str, str, float]]


@dataclass(frozen=True)
class Explorer:
    """The frontier beside one of its portfolios. On paper that is `opening`; on a screen the reader picks it."""

    kind: ClassVar[str] = "explorer"
    chart: Chart
    opening: Stop
    stops: Sequence[Stop]
    colours: dict[str, str]
    listed: int = 12


@dataclass(frozen=True)
class Columns:
    """Blocks side by side where there is room. With `wide`, the left takes two thirds."""

    kind: ClassVar[str] = "columns"
    left: Sequence["Block"]
    right: Sequence["Block"]
    wide: bool = False


Block = Paragraph | Bullets | Tiles | Table | Facts | Chart | Explorer | Columns


@dataclass(frozen=True)
class Section:
    """`basis` tells estimates from results.

    On paper, a section may `fit` a page of its own, shrinking if it must, or close the document `together` with
    others that do.
    """

    title: str
    blocks: Sequence[Block]
    basis: str = ""
    fit: Literal["flow", "page", "together"] = "flow"


def charts_in(blocks: Sequence[Block]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Chart):
            yield block
        elif isinstance(block, Explorer):
            yield block.chart
        elif isinstance(block, Columns):
            yield from charts_in([*block.left, *block.right])


def texts_in(content: object) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, list | tuple) or is_dataclass(content):
        for part in content if isinstance(content, list | tuple) else vars(content).values():
            yield from texts_in(part)
