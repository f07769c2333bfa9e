"""How sure the result is."""

from functools import partial

import numpy as np
import pandas as pd

from portfolio.allocation.frontier import Frontier
from portfolio.allocation.solution import Solution
from portfolio.reporting import text
from portfolio.reporting.charts.frontier import draw_band
from portfolio.reporting.charts.weights import draw_ranges
from portfolio.reporting.colours import Palette
from portfolio.reporting.content import Block, Cell, Chart, Column, Columns, Paragraph, Section, Table
from portfolio.reporting.parts.frontier import IN_SAMPLE, curve
from portfolio.reporting.parts.holdings import bars_height
from portfolio.reporting.resampling import Resamples
from portfolio.reporting.text import Period
from portfolio.wording import counted

TITLE = "How sure this is"
MOST_CHARTED = 20
# Of the assets that are not chosen, the table lists so many: those that the resamples hold most often.
MOST_RUNNERS_UP = 20


def return_range(resamples: Resamples, period: Period) -> str:
    low, high = np.percentile(resamples.returns, [5, 95])
    return f"{text.percent(low, period.digits - 1)} to {text.percent(high, period.digits - 1)}"


def uncertainty_section(
    resamples: Resamples, chosen: Solution, frontier: Frontier, palette: Palette, period: Period
) -> Section:
    ranges = weight_ranges(resamples, chosen)
    shown = ranges.iloc[:MOST_CHARTED]
    height = max(bars_height(len(shown)), 150)
    volatility, band = resamples.volatilities, resamples.band()
    place = chosen.volatility, chosen.expected_return
    draw = partial(draw_band, frontier=curve(frontier), volatility=volatility, band=band, chosen=place, period=period)
    note = "Each resample's best return at each volatility, or at its lowest if it cannot get that low."
    left = Chart("frontier-band", "The frontier on resampled history", draw, note, height=height)
    percentiles = shown[[5, 25, 50, 75, 95]].to_numpy().T
    draw = partial(draw_ranges, chosen=shown["chosen"], ranges=percentiles, palette=palette)
    note = f"The first {len(shown)} assets of the table." if len(ranges) > len(shown) else ""
    right = Chart("weight-ranges", "The range of each weight", draw, note, height=height)
    blocks: list[Block] = [
        Paragraph(_reading(resamples, period)),
        Columns([left], [right] if len(shown) else []),
        *_ranges_tables(ranges, len(chosen.moments), palette),
    ]
    return Section(TITLE, blocks, IN_SAMPLE)


def weight_ranges(resamples: Resamples, chosen: Solution) -> pd.DataFrame:
    """Percentiles of each weight, for the assets that are chosen or whose range is more than zero."""
    levels = [5, 25, 50, 75, 95]
    table = pd.DataFrame(np.percentile(resamples.weights, levels, axis=0).T, chosen.weights.index, levels)
    table = table[table.any(axis=1) | (chosen.weights != 0)].copy()
    table["chosen"] = chosen.weights
    table["held"] = pd.Series((resamples.weights != 0).mean(axis=0), chosen.weights.index)
    return table.sort_values(["chosen", "held"], key=np.abs, ascending=False)


def _reading(resamples: Resamples, period: Period) -> str:
    solved, optimism = len(resamples.weights), resamples.bias
    lines = [
        f"To see how much is down to chance, the past returns were drawn again at random {resamples.drawn:,} times "
        f"(seed {resamples.seed}), and the portfolio was chosen afresh from each such resample. In 90% of "
        "the resamples, the chosen portfolio's expected return runs from "
        f"{return_range(resamples, period)} {period.unit}."
    ]
    if optimism:
        lines.append(
            "An optimiser favours assets that were lucky, which lifts the band: on average, a resample's portfolio "
            f"promised {text.number(100 * optimism, 1)} percentage points more than it offers on the real history. "
            "The expected return in this report is likely to be too high for the same reason."
        )
    if solved < resamples.drawn:
        lines.append(
            f"On {counted(resamples.drawn - solved, 'resample')} the strategy found no portfolio; "
            f"the ranges of the weights come from the other {solved:,}."
        )
    return " ".join([*lines, "The ranges allow for chance in the past, and not for a future unlike it."])


def _ranges_tables(ranges: pd.DataFrame, assets: int, palette: Palette) -> list[Block]:
    listed = int((ranges["chosen"] != 0).sum()) + MOST_RUNNERS_UP
    ranges, unlisted = ranges.iloc[:listed], ranges.iloc[listed:]
    rows = [
        [
            Cell(str(asset), swatch=palette[asset]),
            *(text.percent_cell(row[name], 1) for name in ("chosen", 5, 50, 95)),
            text.percent_cell(row["held"], 0),
        ]
        for asset, row in ranges.to_dict("index").items()
    ]
    titles = ("Chosen weight", "5th percentile", "Median", "95th percentile", "How often held")
    rest = assets - len(rows)
    note = f"Not listed, with a weight of zero from the 5th to the 95th percentile: {counted(rest, 'asset')}."
    if len(unlisted):
        note = (
            f"Not listed: {counted(rest, 'other asset')}. None is chosen, and none is held in more than "
            f"{text.percent(max(unlisted['held'].max(), 0.05), 0)} of the resamples."
        )
    return [
        Table("Weights across the resamples", [Column("Asset", False), *map(Column, titles)], rows, note * bool(rest))
    ]
