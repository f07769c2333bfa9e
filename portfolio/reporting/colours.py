"""One colour-blind-safe set of colours, from the qualitative and diverging schemes of Paul Tol."""

from collections.abc import Hashable, Iterable

INK, MUTED, RULE, GRID = "#1c2733", "#5b6875", "#aab3bc", "#e6eaee"
NAVY, ORANGE, TEAL, RED, GREY, PALE_BLUE = "#004488", "#ee7733", "#009988", "#bb5566", "#7d8791", "#cfe0f0"
OTHER = "#cfd4d9"

# Neighbours differ in lightness as well as in hue, so that bands can be told apart in grey too.
ASSET_COLOURS = (
    *("#332288", "#88ccee", "#117733", "#ddcc77", "#882255", "#44aa99", "#ee8866"),
    *("#4477aa", "#bbcc33", "#aa4499", "#ffaabb", "#999933", "#99ddcc", "#cc6677"),
)
SERIES_COLOURS = (NAVY, ORANGE, TEAL, "#aa4499", "#33bbee", "#999933", "#882255", "#117733", "#cc6677", INK)
DIVERGING = ("#b2182b", "#d6604d", "#f4a582", "#fddbc7", "#f7f7f7", "#d1e5f0", "#92c5de", "#4393c3", "#2166ac")


class Palette:
    """The colour of each asset in one document. The most prominent get their own, and the rest share grey."""

    def __init__(self, by_prominence: Iterable[Hashable]) -> None:
        self.colours = dict(zip(dict.fromkeys(by_prominence), ASSET_COLOURS, strict=False))

    def __getitem__(self, asset: Hashable) -> str:
        return self.colours.get(asset, OTHER)

    def __contains__(self, asset: Hashable) -> bool:
        return asset in self.colours


def channels(colour: str) -> list[int]:
    return [int(colour[start : start + 2], 16) for start in (1, 3, 5)]


def tint(strength: float) -> str:
    """A background for a figure, from red at −1 through white to blue at 1, pale enough to read black on."""
    full = channels("#92c5de" if strength > 0 else "#f4a582")
    share = min(abs(strength), 1.0)
    return "#" + "".join(f"{round(255 + (channel - 255) * share):02x}" for channel in full)


def readable_on(colour: str) -> str:
    red, green, blue = channels(colour)
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else "#ffffff"
