"""Competitors side by side: the solvers of a comparison, and the variants of a sweep."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from portfolio.allocation.comparison import Comparison
from portfolio.reporting.charts import style
from portfolio.reporting.colours import INK, NAVY, ORANGE, SERIES_COLOURS
from portfolio.reporting.content import KeyEntry
from portfolio.reporting.measures import MEASURES
from portfolio.trading.sweep.result import SweepResult

# A distance of exactly zero is drawn here.
ROUNDING = 1e-16


def method_colour(position: int) -> str:
    return SERIES_COLOURS[position % len(SERIES_COLOURS)]


def draw_convergence(ax: Axes, comparison: Comparison) -> list[KeyEntry]:
    style.frame(ax, "Steps (log scale)", "Largest error in a weight (log scale)", grid="xy")
    ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    ax.set_yscale("log")
    key = []
    for position, run in enumerate(comparison.methods):
        if not run.history:
            continue
        steps, distances = np.array(run.history).T
        distances, colour = distances.clip(ROUNDING), method_colour(position)
        label = run.name if run.converged else f"{run.name} (did not converge)"
        key.append(style.line(ax, steps, distances, KeyEntry(label, colour, "line" if run.converged else "dashed")))
        style.points(
            ax, steps[-1], distances[-1], KeyEntry("", colour, "circle" if run.converged else "ring"), size=4.5
        )
    most = max((run.history[-1][0] for run in comparison.methods if run.history), default=1)
    ax.set(xlim=(0, 1.5 * max(most, 1)), ylim=(ROUNDING / 5, max(ax.get_ylim()[1], 2)))
    ax.xaxis.set_major_locator(FixedLocator([0, *(10**power for power in range(len(str(most))))]))
    ax.xaxis.set_major_formatter(style.TickLabels())
    ax.yaxis.set_major_locator(FixedLocator([10.0**power for power in range(-16, 1, 4)]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: "1" if value == 1 else f"{value:.0e}"))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_minor_locator(NullLocator())
    return key


def draw_ranking(ax: Axes, sweep: SweepResult) -> list[KeyEntry]:
    measure = MEASURES[sweep.rank_by]
    style.frame(ax, "Rank", measure.with_unit)
    style.number_axis(ax.xaxis, whole=True)
    if measure.percent:
        style.percent_axis(ax.yaxis)
    else:
        style.number_axis(ax.yaxis)
    scores = np.array([measure.of(trial.metrics) for trial in sweep.trials], dtype=float)
    ranks, size = np.arange(1, len(scores) + 1), 5 if len(scores) <= 60 else 3
    key = [
        style.points(ax, 1, scores[0], KeyEntry("Winner", ORANGE, "star"), zorder=6),
        style.points(ax, ranks[1:], scores[1:], KeyEntry("Other variants", NAVY, "circle"), size=size),
    ]
    margin = 0.4 + 0.02 * len(scores)
    ax.set_xlim(1 - margin, len(scores) + margin)
    if (final := measure.of(sweep.holdout.get(sweep.backtest.strategy.name))) is not None:
        key.append(style.points(ax, 1, final, KeyEntry("Winner in the final period", ORANGE, "ring")))
    if sweep.rank_by == "sharpe" and sweep.luck_sharpe is not None:
        luck = KeyEntry("Best expected from luck alone", INK, "dashed")
        key.append(style.line(ax, ax.get_xlim(), [sweep.luck_sharpe] * 2, luck, width=0.8))
    return key
