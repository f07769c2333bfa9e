"""The efficient frontier."""

from functools import partial

import numpy as np
import pandas as pd

from portfolio.allocation.frontier import Frontier
from portfolio.allocation.solution import Solution
from portfolio.reporting import text
from portfolio.reporting.charts import frontier as drawing
from portfolio.reporting.charts.weights import draw_along_frontier
from portfolio.reporting.colours import Palette
from portfolio.reporting.content import (
    WIDE,
    Block,
    Cell,
    Chart,
    Column,
    Columns,
    Explorer,
    Facts,
    Paragraph,
    Section,
    Stop,
    Table,
)
from portfolio.reporting.prominence import largest_first, ranked
from portfolio.reporting.study import FrontierStudy
from portfolio.reporting.text import Period

IN_SAMPLE = "In-sample estimates"
LISTED_POINTS = 6
MOST_POINTS = 200
_FIGURES = ("Risk aversion λ", "Expected return", "Volatility", "Sharpe ratio", "Holdings")


def frontier_section(study: FrontierStudy, palette: Palette, period: Period) -> Section:
    frontier = study.frontier
    stops = [_stop(f"Point {number} of {len(frontier)}", point, period) for number, point in enumerate(frontier, 1)]
    named = _named_portfolios(study)
    opening = next(name for name in ("Chosen portfolio", "Maximum Sharpe", "Minimum variance") if name in named)
    colours = {str(asset): colour for asset, colour in palette.colours.items()}
    blocks: list[Block] = [
        Explorer(frontier_chart(study, palette, period), _stop(opening, named[opening], period), stops, colours),
        Columns([weights_chart(study, palette, period)], _reading(study, period), wide=True),
        _points_table(study, period),
    ]
    return Section("Efficient frontier", blocks, IN_SAMPLE)


def frontier_opening(frontier: Frontier, period: Period) -> list[Block]:
    first, last = frontier[0], frontier[-1]
    lead = (
        "Within the mandate, the least volatile portfolio has an expected return of "
        f"{period.rate(first.expected_return)} {period.unit} at a volatility of {period.rate(first.volatility)}. "
        f"The highest expected return is {period.rate(last.expected_return)}, at {period.rate(last.volatility)}."
    )
    return [Paragraph(lead, "lead")]


def points_section(frontier: Frontier, period: Period) -> Section:
    places = np.linspace(0, len(frontier) - 1, min(len(frontier), MOST_POINTS)).round().astype(int).tolist()
    rows = [
        [Cell(str(place + 1), place), *_figures(frontier[place], period), Cell(_largest(frontier[place]))]
        for place in places
    ]
    columns = [Column("Point", False), *map(Column, _FIGURES), Column("Largest holdings", False, True)]
    note = f"{len(rows)} of the {len(frontier):,} points, evenly spaced." if len(rows) < len(frontier) else ""
    return Section("Point by point", [Table("", columns, rows, note)], IN_SAMPLE)


def _largest(solution: Solution) -> str:
    held = _held(solution)[:3]
    names = text.shorten_all((name for name, _ in held), 16)
    return ", ".join(f"{name} {text.percent(weight, 0)}" for name, (_, weight) in zip(names, held, strict=True))


def certificates(frontier: Frontier) -> Facts:
    found = [point.certificate for point in frontier]
    pairs = [
        ("Points proved optimal", f"{sum(each.status == 'optimal' for each in found):,} of {len(found):,}"),
        ("Largest duality gap", text.small(np.max([each.gap for each in found]))),
        ("Largest violation", text.small(np.max([each.violation for each in found]))),
    ]
    return Facts("Certificates", pairs)


def curve(frontier: Frontier) -> drawing.Curve:
    return drawing.Curve(frontier.volatilities, frontier.expected_returns)


def frontier_chart(study: FrontierStudy, palette: Palette, period: Period) -> Chart:
    portfolios = {
        drawing.CHOSEN: study.chosen,
        drawing.MIN_VARIANCE: study.frontier[0],
        drawing.MAX_SHARPE: study.max_sharpe,
        drawing.CURRENT: study.current,
    }
    marks = {entry: (each.volatility, each.expected_return) for entry, each in portfolios.items() if each is not None}
    assets = pd.DataFrame({"volatility": study.moments.volatility, "expected_return": study.moments.mean})
    unlimited = None if study.unlimited is None else curve(study.unlimited)
    largest = [] if study.chosen is None else list(ranked(study.chosen.weights).index[: drawing.FEW // 2])
    view = drawing.RiskAndReturn(curve(study.frontier), assets, marks, period, study.risk_free, unlimited, largest)
    notes = [_outside(assets.drop(view.visible().index), len(assets), period)]
    if drawing.MAX_SHARPE in marks:
        notes.append("The capital market line mixes the maximum Sharpe portfolio with cash or with borrowed money.")
    draw = partial(drawing.draw_frontier, view=view, palette=palette)
    return Chart("frontier", "Expected return against risk", draw, " ".join(filter(None, notes)), WIDE, 255)


def _outside(assets: pd.DataFrame, total: int, period: Period) -> str:
    if len(assets) > drawing.MOST_POINTED_AT:
        return f"Beyond the chart: {len(assets):,} of {total:,} assets."
    return " ".join(
        f"{name} lies beyond the chart, with an expected return of {period.rate(expected)} at a volatility of "
        f"{period.rate(volatility)}."
        for name, volatility, expected in assets.itertuples()
    )


def weights_chart(study: FrontierStudy, palette: Palette, period: Period) -> Chart:
    draw = partial(
        draw_along_frontier,
        volatility=study.frontier.volatilities,
        weights=study.frontier.weights,
        palette=palette,
        period=period,
        chosen=None if study.chosen is None else study.chosen.volatility,
    )
    note = "What the weights leave of 100% is cash." if any(point.cash > 1e-6 for point in study.frontier) else ""
    return Chart("frontier-weights", "Weights along the frontier", draw, note, WIDE, 150)


def _named_portfolios(study: FrontierStudy) -> dict[str, Solution]:
    named = {
        "Chosen portfolio": study.chosen,
        "Minimum variance": study.frontier[0],
        "Maximum Sharpe": study.max_sharpe,
        "Highest return": study.frontier[-1],
    }
    return {name: solution for name, solution in named.items() if solution is not None}


def _held(solution: Solution) -> list[tuple[str, float]]:
    weights, names = solution.weights_array, solution.moments.names
    return [(names[position], float(weights[position])) for position in largest_first(weights)]


def _stop(title: str, solution: Solution, period: Period) -> Stop:
    figures = [(name, cell.text) for name, cell in zip(_FIGURES, _figures(solution, period), strict=True)]
    if abs(solution.cash) > 1e-6:
        figures.append(("Cash", text.percent(solution.cash)))
    weights = [(name, text.percent(weight), weight) for name, weight in _held(solution)]
    return Stop(title, solution.volatility, solution.expected_return, figures, weights)


def _reading(study: FrontierStudy, period: Period) -> list[Block]:
    lines = ["Each point of the frontier is the least volatile portfolio that the mandate allows at its return."]
    if len(study.frontier) == 1:
        lines = ["The frontier is a single point: the least volatile portfolio allowed also has the highest return."]
    if study.chosen is not None and study.chosen.risk_aversion is None:
        lines.append("The chosen portfolio has another aim, so it may lie below the frontier.")
    if study.forgone is not None:
        points = text.number(100 * study.forgone, period.digits)
        cost = f"{points} percentage points of expected return {period.unit}" if points.strip("0.") else "nothing"
        lines.append(f"At the chosen volatility, the limits cost {cost}.")
    if study.unlimited is not None:
        lines.append(
            f"Without its limits on assets, groups and trading, volatility could fall to "
            f"{period.rate(study.unlimited[0].volatility)}, or the expected return rise to "
            f"{period.rate(study.unlimited[-1].expected_return)}."
        )
    return [*map(Paragraph, lines), *(Paragraph(line, "note") for line in study.omissions)]


def _points_table(study: FrontierStudy, period: Period) -> Table:
    frontier, portfolios = study.frontier, _named_portfolios(study)
    for position in np.linspace(0, len(frontier) - 1, LISTED_POINTS).round().astype(int):
        if 0 < position < len(frontier) - 1:
            portfolios[f"Point {position + 1}"] = frontier[int(position)]
    rows = [
        [Cell(name, strong=solution is study.chosen), *_figures(solution, period)]
        for name, solution in sorted(portfolios.items(), key=lambda pair: pair[1].expected_return)
    ]
    if now := study.current:
        figures = [period.cell(now.expected_return), period.cell(now.volatility), text.number_cell(now.sharpe)]
        rows.append([Cell("Current holdings"), Cell(text.MISSING), *figures, text.number_cell(len(now.weights), 0)])
    return Table("Portfolios compared", [Column("Portfolio", False), *map(Column, _FIGURES)], rows)


def _figures(solution: Solution, period: Period) -> list[Cell]:
    return [
        text.number_cell(solution.risk_aversion, 4),
        period.cell(solution.expected_return),
        period.cell(solution.volatility),
        text.number_cell(solution.sharpe),
        text.number_cell(int(np.count_nonzero(solution.weights_array)), 0),
    ]
