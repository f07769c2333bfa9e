"""The chosen portfolio: what it holds, where its risk lies, and which rules shaped it."""

from functools import partial

import numpy as np
import pandas as pd

from portfolio.allocation.solution import Solution
from portfolio.estimation.moments import Moments
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.charts import correlations
from portfolio.reporting.charts.weights import draw_exposures, draw_holdings
from portfolio.reporting.colours import Palette
from portfolio.reporting.content import WIDE, Block, Cell, Chart, Column, Columns, Paragraph, Section, Table
from portfolio.reporting.parts.frontier import IN_SAMPLE
from portfolio.reporting.parts.mandate import RULE_NAMES, plain_rule
from portfolio.reporting.prominence import ranked
from portfolio.reporting.text import Period
from portfolio.wording import listing

MOST_CHARTED = 20


def bars_height(rows: int) -> float:
    return 30 + 11.5 * max(rows, 5)


def holdings_section(solution: Solution, data: MarketData, palette: Palette, period: Period) -> Section:
    left: list[Block] = [holdings_chart(solution, palette)] if solution.weights_array.any() else []
    groups: list[Block] = [*_groups_chart(_groups(solution, data))]
    no_groups = Paragraph("Groups are left out, since no limit or table of assets defines any.", "note")
    right = [*groups, _risk_reading(solution), *([] if groups else [no_groups])]
    blocks = [
        Columns(left, right),
        *_limits_table(solution),
        _binding_rules(solution),
        *_correlations(solution, period),
    ]
    return Section("Holdings and risk", blocks, IN_SAMPLE)


def holdings_chart(solution: Solution, palette: Palette) -> Chart:
    held = ranked(solution.weights)
    shown = held.iloc[:MOST_CHARTED]
    draw = partial(draw_holdings, weights=shown, risk_shares=solution.risk_shares.loc[shown.index], palette=palette)
    note = f"The {len(shown)} largest of {len(held):,} holdings." if len(held) > len(shown) else ""
    return Chart("holdings", "Weights and shares of risk", draw, note, height=bars_height(len(shown)))


def _risk_reading(solution: Solution) -> Paragraph:
    shares = solution.risk_shares.dropna()
    lines = ["A holding's share of risk is its part of the portfolio's variance; the shares add up to 100%."]
    if shares.any():
        top = shares.idxmax()
        lines.append(
            f"The largest is that of {top}: {text.percent(shares[top], 1)} of the risk, from "
            f"{text.percent(solution.weights[top], 1)} of the money."
        )
    return Paragraph(" ".join(lines))


def group_column(data: MarketData) -> pd.Series | None:
    """The first column of the assets table that sorts the assets into groups, such as sectors."""
    if data.assets is None:
        return None
    for _, column in data.assets.items():
        if not pd.api.types.is_numeric_dtype(column) and 1 < column.nunique() < column.count():
            return column.dropna().astype(str)
    return None


def _groups(solution: Solution, data: MarketData) -> pd.DataFrame:
    """Every group with a limit, and then the other groups that are held."""
    rows = {each.name: (each.value, each.min, each.max) for each in solution.exposures if each.is_share}
    if (labels := group_column(data)) is not None:
        weights = pd.concat([solution.weights, pd.Series(solution.kept, dtype=float)])
        for name, total in ranked(weights.groupby(labels.reindex(weights.index)).sum()).items():
            if not any(known == name or known.endswith(f" {name}") for known in rows):
                rows[name] = (total, None, None)
    table = pd.DataFrame(list(rows.values()), list(rows), ["value", "min", "max"], dtype=float)
    return table.replace([np.inf, -np.inf], np.nan)


def _groups_chart(groups: pd.DataFrame) -> list[Chart]:
    if groups.empty:
        return []
    shown = groups.iloc[:MOST_CHARTED].sort_values("value", ascending=False, kind="stable")
    note = f"{len(shown)} of {len(groups):,} groups." if len(groups) > len(shown) else ""
    title = "Groups against their limits" if shown[["min", "max"]].notna().any(axis=None) else "Groups"
    return [Chart("exposures", title, partial(draw_exposures, groups=shown), note, height=bars_height(len(shown)))]


def _limits_table(solution: Solution) -> list[Block]:
    rows = []
    for each in solution.exposures:
        cell = text.percent_cell if each.is_share else partial(text.number_cell, digits=3)
        sides = [side for side in (each.min, each.max) if side is not None]
        room = min((abs(each.value - side) for side in sides), default=None)
        rows.append([Cell(each.name), *map(cell, (each.value, each.min, each.max, room))])
    columns = [Column("Limit", False), *map(Column, ("Portfolio", "At least", "At most", "Room left"))]
    return [Table("Limits", columns, rows)] if rows else []


def _binding_rules(solution: Solution) -> Block:
    if not solution.binding:
        priced = solution.tradable and solution.result is not None
        unpriced = (
            "Shadow prices are left out: they exist only for a proved best trade-off, which these weights are not."
        )
        return Paragraph("No rule of the mandate binds." if priced else unpriced, "note")
    rows = [
        [
            Cell(RULE_NAMES.get(rule.name, rule.name)),
            Cell(f"{rule.shadow_price:.3g}", rule.shadow_price),
            Cell(text.sentence(plain_rule(rule.explanation))),
        ]
        for rule in solution.binding
    ]
    columns = [Column("Rule", False), Column("Shadow price"), Column("What more room would gain", False, True)]
    note = (
        "A rule binds when the portfolio is right at its limit. Its shadow price is the gain in the objective for each "
        "unit of room, and holds for small changes only. Points are percentage points."
    )
    if any("is worth" in rule.explanation for rule in solution.binding):
        note += (
            " What a change is worth counts its effect on risk and on return together, so the return itself may fall."
        )
    return Table("Rules that bind", columns, rows, note)


def correlations_chart(moments: Moments) -> Chart:
    return _correlations_chart(correlations.clustered_correlations(moments.covariance))


def _correlations_chart(table: pd.DataFrame, name: str = "correlations", title: str = "Correlations") -> Chart:
    long_names = max(3.5 * max(len(text.shorten(name)) for name in table.index) - 18, 0)
    height = min(max(110 + 7 * len(table), 170) + long_names, 285)
    draw = partial(correlations.draw_correlations, correlations=table)
    return Chart(name, f"{title}, in clustered order", draw, "", WIDE, height)


def _correlations(solution: Solution, period: Period) -> list[Block]:
    moments = solution.moments
    if len(moments) < 2:
        return [Paragraph("Correlations are left out: there is only one asset.", "note")]
    table = correlations.clustered_correlations(moments.covariance)
    first, second = np.triu_indices(len(table), 1)
    values = table.to_numpy()[first, second]

    def pair(position: int) -> str:
        return f"{table.index[first[position]]} and {table.index[second[position]]} ({text.number(values[position])})"

    lines = [
        "Assets that move together sit side by side, so a dark block is a group that offers little diversification."
    ]
    if len(table) > 2:
        lines.append(
            f"The average estimated correlation is {text.number(values.mean())}. The closest pair is "
            f"{pair(int(values.argmax()))}, and the furthest apart are {pair(int(values.argmin()))}."
        )
    weights = solution.weights_array
    if np.count_nonzero(weights) > 1 and weights.min() >= 0:
        lines.append(
            f"If the holdings all moved in step, the portfolio's volatility would be "
            f"{period.rate(weights @ moments.volatility.to_numpy())}, and not "
            f"{period.rate(solution.volatility)}."
        )
    return [Columns([_correlations_chart(table)], [*map(Paragraph, lines)], wide=True)]


def assets_section(
    solution: Solution, data: MarketData, holdings: pd.Series | None, palette: Palette, period: Period
) -> Section:
    """Every asset: the holdings by size, then the rest by name."""
    moments, labels = solution.moments, group_column(data)
    figures = {
        "Weight": solution.weights,
        **({} if holdings is None else {"Held now": holdings.reindex(moments.assets, fill_value=0.0)}),
        "Share of risk": solution.risk_shares.reindex(moments.assets).where(solution.weights != 0),
        "Expected return": moments.mean,
        "Volatility": moments.volatility,
        "Would enter at": solution.entry_returns.reindex(moments.assets),
    }
    table = pd.DataFrame(figures).dropna(axis=1, how="all")
    table = table.loc[sorted(table.index, key=text.natural_order)]
    table = table.sort_values("Weight", key=lambda weights: -weights.abs(), kind="stable")
    cells = [text.percent_cell if name in ("Weight", "Held now", "Share of risk") else period.cell for name in table]
    rows = [
        [
            Cell(str(asset), swatch=palette[asset]),
            *([] if labels is None else [Cell(labels.get(asset, ""))]),
            *(cell(value) for cell, value in zip(cells, values, strict=True)),
        ]
        for asset, values in zip(table.index, table.to_numpy().tolist(), strict=True)
    ]
    group = [] if labels is None else [Column(str(labels.name).capitalize(), False)]
    note = f"Returns and volatilities are {'annual' if period.annual else period.unit}."
    if "Would enter at" in table:
        note += " An asset that is not held would enter the portfolio if its expected return passed the last figure."
    if moments.left_out:
        note += f" Not listed, since they have no estimates: {listing(moments.left_out, 12)}."
    columns = [Column("Asset", False), *group, *map(Column, table.columns)]
    return Section("Every asset", [Table("", columns, rows, note)], IN_SAMPLE)
