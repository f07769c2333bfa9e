"""The report's charts, drawn from Python."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from portfolio.allocation.comparison import Comparison
from portfolio.allocation.frontier import Frontier
from portfolio.allocation.solution import Solution
from portfolio.errors import InputError, suggest
from portfolio.estimation.moments import Moments
from portfolio.reporting.charts import history, trials
from portfolio.reporting.charts.style import add_legend, lend_fonts
from portfolio.reporting.charts.weights import draw_through_time
from portfolio.reporting.colours import Palette
from portfolio.reporting.document import Document
from portfolio.reporting.parts import frontier, holdings
from portfolio.reporting.prominence import palette_for
from portfolio.reporting.study import FrontierStudy
from portfolio.reporting.text import Period
from portfolio.trading.backtest.result import BacktestResult
from portfolio.trading.sweep.result import SweepResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawings = dict[str, Callable[..., Any]]


def plot(result: object, chart: str | None = None, *, ax: "Axes | None" = None, legend: bool = True) -> "Axes":
    """Draw a chart of a report, frontier, solution, moments, backtest or sweep, and return its axes.

    `chart` names one of the charts that `result` has; the default is its first. Without `ax`, pyplot makes a figure.
    """
    drawings = _drawings(result)
    name = next(iter(drawings)) if chart is None else chart
    if name not in drawings:
        raise InputError(
            f"a {type(result).__name__} has no chart {name!r}, only {', '.join(drawings)}{suggest(name, drawings)}"
        )
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(9, 5), layout="constrained")
    key = drawings[name](ax)
    if legend:
        add_legend(ax, key)
    lend_fonts(ax)
    return ax


def _drawings(result: object) -> Drawings:
    match result:
        case Document():
            return {name: chart.draw for name, chart in result.charts.items()}
        case Frontier():
            return _frontier_drawings(result)
        case Solution():
            return {"holdings": holdings.holdings_chart(result, palette_for(result.weights)).draw}
        case Moments():
            return {"correlations": holdings.correlations_chart(result).draw}
        case BacktestResult():
            return _backtest_drawings(result, palette_for(None, result.strategy.weights))
        case SweepResult():
            return {"ranking": partial(trials.draw_ranking, sweep=result)}
        case Comparison():
            return {"convergence": partial(trials.draw_convergence, comparison=result)}
    raise InputError(
        f"cannot plot a {type(result).__name__}; give a report, a frontier, a solution, moments, a backtest or a sweep"
    )


def _frontier_drawings(result: Frontier) -> Drawings:
    moments = result[0].moments
    annual = moments.scenarios is not None and bool(moments.periods_per_year)
    parts = FrontierStudy(moments, result), palette_for(None, result.weights), Period(annual)
    return {chart.name: chart.draw for chart in (frontier.frontier_chart(*parts), frontier.weights_chart(*parts))}


def _backtest_drawings(result: BacktestResult, palette: Palette) -> Drawings:
    run = result.strategy
    return {
        "growth": partial(history.draw_growth, result=result),
        "drawdown": partial(history.draw_drawdown, result=result),
        "rolling-risk": partial(history.draw_rolling_risk, result=result),
        "yearly-returns": partial(history.draw_yearly_returns, result=result),
        "weights-over-time": partial(draw_through_time, weights=run.weights, end=run.equity.index[-1], palette=palette),
        "turnover": partial(history.draw_turnover, run=run),
        "costs": partial(history.draw_costs, run=run),
    }
