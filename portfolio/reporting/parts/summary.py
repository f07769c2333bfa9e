"""The first page, which must stand alone."""

from portfolio.allocation import objectives
from portfolio.allocation.solution import Solution
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.colours import OTHER, Palette
from portfolio.reporting.content import Block, Cell, Column, Columns, Paragraph, Table, Tile, Tiles
from portfolio.reporting.parts.backtest import growth_chart, record_table
from portfolio.reporting.parts.uncertainty import return_range
from portfolio.reporting.prominence import ranked
from portfolio.reporting.resampling import Resamples
from portfolio.reporting.text import Period
from portfolio.trading.backtest.result import BENCHMARK, EQUAL_WEIGHT, STRATEGY, BacktestResult

MOST_LISTED = 14
_AIMS = {
    "risk-aversion": "weighs expected return against risk, at a risk aversion of {risk_aversion}",
    "min-variance": "seeks the least volatility",
    "target-return": "seeks the least volatility at an expected return of at least {target}",
    "target-volatility": "seeks the highest expected return at a volatility of at most {target}",
    "max-sharpe": "seeks the most expected return for each unit of risk",
    "min-tracking-error": "follows its benchmark as closely as it can",
    "min-cvar": "seeks the smallest losses in the worst periods",
    "mean-cvar": "weighs expected return against losses in the worst periods, at a risk aversion of {risk_aversion}",
    "risk-parity": "gives each asset a set share of the risk",
    "hrp": "spreads risk across clusters of similar assets, which is a heuristic",
    "equal-weight": "gives each asset the same weight, as a baseline",
    "inverse-volatility": "weights each asset inversely to its volatility, as a baseline",
}


def lead(solution: Solution, objective: objectives.Objective, backtest: BacktestResult | None, period: Period) -> Block:
    aim = _AIMS.get(objective.kind, f"follows the objective {objective.kind}").format(
        risk_aversion=f"{getattr(objective, 'risk_aversion', 0):g}", target=period.rate(getattr(objective, "target", 0))
    )
    held = len(ranked(solution.weights))
    lines = [f"The portfolio holds {held:,} of {text.count(len(solution.moments), 'asset')}. It {aim}."]
    if backtest is not None:
        growth = {name: text.percent(run.metrics.cagr, 1) for name, run in backtest.runs.items()}
        names = {EQUAL_WEIGHT: "equal weight", BENCHMARK: "the benchmark"}
        rivals = [f"{growth[name]} for {words}" for name, words in names.items() if name in growth]
        against = f", against {text.listing(rivals)}" if rivals else ""
        lines.append(
            f"Replayed from {text.day(backtest.metrics.start)}, the same strategy returned "
            f"{growth[backtest.strategy.name]} a year after costs{against}."
        )
    return Paragraph(" ".join(lines), "lead")


def headline(solution: Solution, data: MarketData, resamples: Resamples | None, period: Period) -> Block:
    basis = f"{period.unit}, in-sample estimate"
    spread = "" if resamples is None else f"90% range: {return_range(resamples, period)}"
    certificate = solution.certificate
    gap = text.small(certificate.gap)
    return Tiles(
        [
            Tile("Expected return", period.rate(solution.expected_return), basis, spread),
            Tile("Volatility", period.rate(solution.volatility), basis),
            Tile("Sharpe ratio", text.number(solution.sharpe), f"at a risk-free rate of {period.rate(data.risk_free)}"),
            Tile(
                "Certificate",
                certificate.status.replace("-", " ").capitalize(),
                "no claim to be optimal" if gap == text.MISSING else f"on these estimates, gap {gap}",
            ),
        ]
    )


def doubts(solution: Solution, backtest: BacktestResult | None, period: Period) -> list[str]:
    """What the results themselves say against acting on them."""
    lines = []
    if not solution.tradable:
        lines.append(f"Do not trade on these weights. {solution.verdict}")
    if backtest is None or backtest.metrics.cagr is None:
        return lines
    growth, volatility = backtest.metrics.cagr, backtest.metrics.volatility or 0.0
    # An arithmetic mean exceeds the growth rate by about half the variance without being too high.
    if solution.expected_return - (growth + volatility**2 / 2) > max(0.03, 0.2 * abs(growth)):
        lines.append(
            f"The expected return of {period.rate(solution.expected_return)} is well above the "
            f"{text.percent(growth)} a year that the strategy earned out-of-sample"
        )
    own = backtest.metrics.sharpe
    for name, words in ((EQUAL_WEIGHT, "Equal weight"), (BENCHMARK, "The benchmark")):
        rival = backtest.beside[name].metrics.sharpe if name in backtest.beside else None
        if own is not None and rival is not None and round(rival, 2) > round(own, 2):
            lines.append(
                f"{words} earned more for its risk than the strategy in the backtest: a Sharpe ratio of "
                f"{text.number(rival)} against {text.number(own)}"
            )
    return lines


def what_to_hold(solution: Solution, palette: Palette) -> Table:
    held = ranked(solution.weights)
    listed = held if len(held) <= MOST_LISTED else held.iloc[: MOST_LISTED - 1]
    largest = held.abs().max()
    rows = [
        [Cell(str(asset)), Cell(text.percent(weight), weight, bar=abs(weight) / largest, fill=palette[asset])]
        for asset, weight in listed.items()
    ]
    rest = (
        {f"{len(held) - len(listed):,} smaller holdings": held.iloc[len(listed) :].sum()}
        if len(held) > len(listed)
        else {}
    )
    if solution.kept:
        rest[f"Kept as held: {text.listing(list(solution.kept), 3)}"] = sum(solution.kept.values())
    if abs(solution.cash) > 1e-6:
        rest["Cash"] = solution.cash
    rows += [[Cell(name), Cell(text.percent(weight), weight, bar=0.0, fill=OTHER)] for name, weight in rest.items()]
    note = "The table of every asset lists them all." if len(held) > len(listed) else ""
    return Table("What to hold", [Column("Asset", False), Column("Weight", stretch=True)], rows, note)


def overview(solution: Solution, backtest: BacktestResult | None, data: MarketData, palette: Palette) -> list[Block]:
    holdings = what_to_hold(solution, palette)
    if backtest is None:
        return [Columns([holdings], [_estimates_table(solution, data)])]
    growth = growth_chart(backtest, data.currency, name="summary-growth", height=max(130, 13 * len(holdings.rows)))
    metrics = {name: run.metrics for name, run in backtest.runs.items() if name in (STRATEGY, EQUAL_WEIGHT, BENCHMARK)}
    title = f"How it did out-of-sample, {text.day(backtest.metrics.start)} to {text.day(backtest.metrics.end)}"
    note = "Simulated results after costs, with weights chosen from earlier prices only. They are no promise."
    return [Columns([holdings], [growth]), record_table(title, metrics, data.benchmark_name, note)]


def _estimates_table(solution: Solution, data: MarketData) -> Table:
    """With no backtest, equal weight can be compared only on the estimates."""
    period, moments = Period(data.given is None), solution.moments
    mean, volatility = moments.mean_array.mean(), max(moments.covariance_array.mean(), 0.0) ** 0.5
    figures = {
        "This portfolio": (solution.expected_return, solution.volatility, solution.sharpe),
        EQUAL_WEIGHT: (mean, volatility, (mean - data.risk_free) / volatility if volatility else None),
    }
    rows = [
        [Cell(name), period.cell(expected), period.cell(risk), text.number_cell(sharpe)]
        for name, (expected, risk, sharpe) in figures.items()
    ]
    columns = [Column("", False), *map(Column, ("Expected return", "Volatility", "Sharpe ratio"))]
    note = "In-sample estimates, which favour the portfolio that was fitted to them."
    return Table("Against equal weight", columns, rows, note, sortable=False)
