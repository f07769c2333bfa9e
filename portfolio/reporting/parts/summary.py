"""The first page, which must stand alone."""

from dataclasses import replace

import pandas as pd

from portfolio.allocation.solution import Solution
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.colours import OTHER, Palette
from portfolio.reporting.content import Block, Cell, Column, Columns, Paragraph, Table, Tile, Tiles
from portfolio.reporting.measures import HEADLINE, MEASURES
from portfolio.reporting.parts.backtest import OUT_OF_SAMPLE, growth_chart
from portfolio.reporting.parts.cautions import is_brief
from portfolio.reporting.parts.frontier import IN_SAMPLE
from portfolio.reporting.parts.mandate import mandate_facts
from portfolio.reporting.parts.notes import source
from portfolio.reporting.parts.uncertainty import return_range
from portfolio.reporting.prominence import ranked
from portfolio.reporting.resampling import Resamples
from portfolio.reporting.study import Mandate, Position, position
from portfolio.reporting.text import Period
from portfolio.trading.backtest.result import BENCHMARK, EQUAL_WEIGHT, BacktestResult
from portfolio.wording import counted, listing

# A list of holdings longer than the first of these takes the room of the growth chart.
SHORT_LIST, MOST_LISTED = 15, 30
_AIMS = {
    "risk-aversion": "weighs expected return against risk, at a risk aversion of {risk_aversion} out of 1",
    "min-variance": "seeks the least volatility",
    "target-return": "seeks the least volatility at an expected return of at least {target}",
    "target-volatility": "seeks the highest expected return at a volatility of at most {target}",
    "max-sharpe": "seeks the most expected return for each unit of risk",
    "min-tracking-error": "follows its benchmark as closely as it can",
    "min-cvar": "seeks the smallest losses in the worst periods",
    "mean-cvar": "weighs expected return against losses in the worst periods, at a risk aversion of {risk_aversion}",
    "risk-parity": "gives each asset a set share of the risk",
    "hrp": "spreads risk across clusters of similar assets, by a rule of thumb",
    "equal-weight": "gives each asset the same weight, as a baseline",
    "inverse-volatility": "weights each asset inversely to its volatility, as a baseline",
}
_CLAIMS = {
    "optimal": "proved for these estimates",
    "not-proved": "the best found on these estimates",
    "heuristic": "no claim to be optimal",
}


def lead(solution: Solution, backtest: BacktestResult | None, period: Period) -> Block:
    objective = solution.objective
    aim = _AIMS.get(objective.kind, f"follows the objective {objective.kind}").format(
        risk_aversion=f"{getattr(objective, 'risk_aversion', 0):g}", target=period.rate(getattr(objective, "target", 0))
    )
    held = ranked(solution.weights)
    short = f", {(held < 0).sum():,} of them short" if (held < 0).any() else ""
    cash = f", and keeps {text.percent(solution.cash, 1)} in cash" if solution.cash >= 5e-4 else ""
    some = "all" if len(held) == len(solution.moments) > 2 else f"{len(held):,} of"
    holds = f"The portfolio holds {some} {counted(len(solution.moments), 'asset')}{short}{cash}. It {aim}."
    return Paragraph(holds if backtest is None else f"{holds} {outcome(backtest, 'the same strategy')}", "lead")


def outcome(backtest: BacktestResult, subject: str) -> str:
    """A few months are not made into a rate a year."""
    measure, span = ("total_return", "in all") if is_brief(backtest) else ("cagr", "a year")
    earned = {name: text.percent(getattr(run.metrics, measure), 1) for name, run in backtest.runs.items()}
    names = {EQUAL_WEIGHT: "equal weight", BENCHMARK: "the benchmark"}
    rivals = [f"{earned[name]} for {words}" for name, words in names.items() if name in earned]
    opening = f"Replayed from {text.day(backtest.metrics.start)}, {subject}"
    if backtest.strategy.bust:
        return f"{opening} went bust on {text.day(backtest.strategy.bust)}."
    against = f", against {listing(rivals)}" if rivals else ""
    return f"{opening} returned {earned[backtest.strategy.name]} {span} after costs{against}."


def headline(solution: Solution, data: MarketData, resamples: Resamples | None, period: Period) -> Block:
    basis = f"{period.unit}, {'in-sample estimate' if data.given is None else 'on the given figures'}"
    spread = "" if resamples is None else f"90% range: {return_range(resamples, period)}"
    status, free = solution.certificate.status, f"at a risk-free rate of {period.rate(data.risk_free)}"
    claim = _CLAIMS.get(status, "") if solution.tradable else "do not trade on this"
    return Tiles(
        [
            Tile("Expected return", period.rate(solution.expected_return), basis, spread),
            Tile("Volatility", period.rate(solution.volatility), basis),
            Tile("Sharpe ratio", text.number(solution.sharpe), free if period.annual else f"{period.unit}, {free}"),
            Tile("Certificate", status.replace("-", " ").capitalize(), claim),
        ]
    )


def overview(
    solution: Solution, mandate: Mandate, backtest: BacktestResult | None, palette: Palette, period: Period
) -> list[Block]:
    data = mandate.data
    beside: list[Block] = [
        _estimates_table(solution, mandate, period),
        mandate_facts(mandate.constraints, solution.exposures),
    ]
    held = _what_to_hold(solution, data, palette)
    if backtest is None:
        return [Columns([held], beside)]
    rivals = {name: run for name, run in backtest.beside.items() if name in (EQUAL_WEIGHT, BENCHMARK)}
    backtest = replace(backtest, beside=rivals)
    results = _results_table(backtest, data.benchmark_name)
    if len(held.rows) > SHORT_LIST:
        return [Columns([held], [*beside, results])]
    growth = growth_chart(backtest, data.currency, name="summary-growth", height=160)
    return [Columns([held], beside), Columns([growth], [results])]


def _what_to_hold(solution: Solution, data: MarketData, palette: Palette) -> Table:
    held = ranked(solution.weights)
    listed = held if len(held) <= MOST_LISTED else held.iloc[: MOST_LISTED - 1]
    rest = held.iloc[len(listed) :]
    bars: list[tuple[str, float, str | None]] = [
        (str(asset), weight, palette[asset]) for asset, weight in listed.items()
    ]
    if len(rest):
        bars.append((f"{len(rest):,} more holdings" + ", net" * bool((rest < 0).any()), rest.sum(), None))
    if solution.kept:
        bars.append((f"Kept as held: {listing(list(solution.kept), 3)}", sum(solution.kept.values()), OTHER))
    if abs(solution.cash) > 1e-6:
        bars.append(("Cash" if solution.cash > 0 else "Borrowed cash", solution.cash, OTHER))
    largest = max((abs(weight) for _, weight, colour in bars if colour), default=0.0) or 1.0
    rows = [
        [Cell(name), Cell(text.percent(weight), weight, bar=weight / largest if colour else 0.0, fill=colour)]
        for name, weight, colour in bars
    ]
    notes = ["The table of every asset lists them all."] * bool(len(rest))
    if (listed < 0).any():
        notes.append("A hollow bar is a short position.")
    if turnover := solution.turnover:
        notes.append(f"Moving here from the current holdings takes a turnover of {text.percent(turnover, 1)}.")
    title = "What to hold" if data.given is not None else f"What to hold, as of {text.day(data.days[-1].item())}"
    return Table(title, [Column("Asset", False), Column("Weight", stretch=True)], rows, " ".join(notes))


def _estimates_table(solution: Solution, mandate: Mandate, period: Period) -> Table:
    moments, data = solution.moments, mandate.data
    portfolios: dict[str, Solution | Position | None] = {
        "This portfolio": solution,
        "Held now": None if mandate.holdings is None else position(mandate.holdings, moments, data.risk_free),
        EQUAL_WEIGHT: position(pd.Series(1 / len(moments), moments.names), moments, data.risk_free),
    }
    shown = {name: each for name, each in portfolios.items() if each is not None}
    rows = [
        [Cell("Expected return"), *(period.cell(each.expected_return) for each in shown.values())],
        [Cell("Volatility"), *(period.cell(each.volatility) for each in shown.values())],
        [Cell("Sharpe ratio"), *(text.number_cell(each.sharpe) for each in shown.values())],
    ]
    note = f"From {source(moments, data)}. They flatter a portfolio that was fitted to them."
    return Table(IN_SAMPLE, [Column("", False, True), *map(Column, shown)], rows, note, sortable=False)


def _results_table(backtest: BacktestResult, benchmark: str | None) -> Table:
    runs = backtest.runs
    measures = [MEASURES[name] for name in ("total_return", *HEADLINE)]
    rows = [[Cell(measure.title), *(measure.cell(run.metrics) for run in runs.values())] for measure in measures]
    notes = [
        f"Simulated from {text.day(backtest.metrics.start)} to {text.day(backtest.curves.index[-1])}, after costs, "
        "with weights chosen from earlier prices only. These results are no promise."
    ]
    if BENCHMARK in runs:
        notes.append(
            f"The benchmark is {benchmark or 'unnamed'}; if its prices omit dividends, it looks worse than it was."
        )
    elif benchmark is None:
        notes.append("A benchmark is left out, since none was named.")
    return Table(OUT_OF_SAMPLE, [Column("", False, True), *map(Column, runs)], rows, " ".join(notes), sortable=False)
