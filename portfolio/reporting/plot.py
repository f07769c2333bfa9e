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
from portfolio.reporting.colours import ASSET_COLOURS, Palette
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


def plot(
    result: object, chart: str | None = None, *, ax: "Axes | None" = None, legend: bool = True, like: object = None
) -> "Axes":
    """Draw a chart of a report, frontier, solution, moments, backtest, sweep or comparison, and return its axes.

    `chart` names one of the charts that `result` has; the default is its first. Without `ax`, pyplot makes a figure.
    Assets take the colours that they have in the charts of `like`, which is a frontier, a solution or a backtest.
    """
    palette = _palette(result if like is None else like)
    if palette is None and like is not None:
        raise InputError(f"like must be a frontier, a solution or a backtest, not a {type(like).__name__}")
    drawings = _drawings(result, palette or Palette(()))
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


def _palette(result: object) -> Palette | None:
    """Where there are colours for all, they follow the order of the assets, and so agree from result to result."""
    match result:
        case Solution():
            weights = result.weights.to_frame().T
        case Frontier():
            weights = result.weights
        case BacktestResult():
            weights = result.strategy.weights
        case _:
            return None
    return Palette(weights.columns) if weights.shape[1] <= len(ASSET_COLOURS) else palette_for(None, weights)


def _drawings(result: object, palette: Palette) -> Drawings:
    match result:
        case Document():
            return {name: chart.draw for name, chart in result.charts.items()}
        case Frontier():
            return _frontier_drawings(result, palette)
        case Solution():
            return {"holdings": holdings.holdings_chart(result, palette).draw}
        case Moments():
            return {"correlations": holdings.correlations_chart(result).draw}
        case BacktestResult():
            return _backtest_drawings(result, palette)
        case SweepResult():
            return {"ranking": partial(trials.draw_ranking, sweep=result)}
        case Comparison():
            return {"convergence": partial(trials.draw_convergence, comparison=result)}
    raise InputError(
        f"cannot plot a {type(result).__name__}; give a report, a frontier, a solution, moments, a backtest or a sweep"
    )


def _frontier_drawings(result: Frontier, palette: Palette) -> Drawings:
    moments = result[0].moments
    annual = moments.scenarios is not None and bool(moments.periods_per_year)
    parts = FrontierStudy(moments, result), palette, Period(annual)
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
