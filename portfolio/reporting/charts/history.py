"""A backtest through time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from portfolio.reporting.charts import style
from portfolio.reporting.colours import GREY, INK, NAVY, ORANGE, RED, SERIES_COLOURS
from portfolio.reporting.content import KeyEntry
from portfolio.trading.backtest.result import BENCHMARK, EQUAL_WEIGHT, STRATEGY, BacktestResult, Run

# Growth by more than this factor is drawn on a ratio scale, on which equal gains look equal.
LOG_SCALE_FROM = 3.0
_USUAL = {
    STRATEGY: KeyEntry(STRATEGY, NAVY, "line"),
    EQUAL_WEIGHT: KeyEntry(EQUAL_WEIGHT, ORANGE, "line"),
    BENCHMARK: KeyEntry(BENCHMARK, GREY, "line"),
}


def run_styles(names: Iterable[str]) -> dict[str, KeyEntry]:
    """The colour of each run, the same in every chart and table."""
    spare = SERIES_COLOURS[2:]
    styles = {name: _USUAL.get(name) for name in names}
    further = {name: number for number, name in enumerate(name for name in styles if name not in _USUAL)}
    return {name: usual or KeyEntry(name, spare[further[name] % len(spare)], "line") for name, usual in styles.items()}


def _draw_runs(ax: Axes, table: pd.DataFrame) -> list[KeyEntry]:
    x = style.date_axis(ax, table.index)
    return [
        style.line(ax, x, table[name].to_numpy(), entry, width=0.7 if rank else 1.0, zorder=2 if rank else 3)
        for rank, (name, entry) in enumerate(run_styles(table.columns).items())
    ]


def draw_growth(
    ax: Axes, result: BacktestResult, currency: str | None = None, split: pd.Timestamp | None = None
) -> list[KeyEntry]:
    curves = result.curves
    low, high = np.nanmin(curves.to_numpy()), np.nanmax(curves.to_numpy())
    ratio_scale = low > 0 and high / low > LOG_SCALE_FROM
    unit = ", ".join([currency or "account currency", *["log scale"] * bool(ratio_scale)])
    style.frame(ax, "", f"Value ({unit})")
    style.number_axis(ax.yaxis)
    if ratio_scale:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(FixedLocator(_round_values(low, high)))
        ax.yaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter(style.TickLabels())
    key = _draw_runs(ax, curves)
    if split is not None:
        ax.axvline(split, color=INK, linewidth=0.8, linestyle=style.LINES["dashed"])  # type: ignore[arg-type]
        key.append(KeyEntry("Start of the final period", INK, "dashed"))
    return key


def _round_values(low: float, high: float) -> list[float]:
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    values = np.outer(
        decades, [1, 1.5, 2, 3, 5, 7] if high / low < 10 else [1, 2, 5] if high / low < 300 else [1]
    ).ravel()
    return values[(values >= low) & (values <= high)].tolist()


def draw_drawdown(ax: Axes, result: BacktestResult) -> list[KeyEntry]:
    style.frame(ax, "", "Fall from the last peak (%)")
    style.percent_axis(ax.yaxis)
    return _draw_runs(ax, pd.DataFrame({name: run.drawdown for name, run in result.runs.items()}))


def rolling_window(result: BacktestResult) -> int:
    """A year's returns, or a third of a short backtest."""
    return max(2, min(round(result.periods_per_year), len(result.equity) // 3))


def draw_rolling_risk(ax: Axes, result: BacktestResult) -> list[KeyEntry]:
    style.frame(ax, "", "Volatility (% a year)")
    style.percent_axis(ax.yaxis)
    returns = pd.DataFrame({name: run.returns for name, run in result.runs.items()})
    risk = returns.rolling(rolling_window(result)).std() * np.sqrt(result.periods_per_year)
    key = _draw_runs(ax, risk.reindex(result.curves.index))
    forecasts = [each for each in result.rebalances if each.predicted_volatility is not None]
    if forecasts:
        days, predicted = zip(*((each.decided, each.predicted_volatility) for each in forecasts), strict=True)
        key.append(
            style.line(
                ax, np.array(days, "datetime64[D]"), predicted, KeyEntry("Predicted for the strategy", NAVY, "dotted")
            )
        )
    ax.set_ylim(bottom=0)
    return key


def draw_yearly_returns(ax: Axes, result: BacktestResult) -> list[KeyEntry]:
    style.frame(ax, "", "Return in the year (%)")
    style.percent_axis(ax.yaxis)
    table = pd.DataFrame({name: run.metrics.yearly_returns for name, run in result.runs.items()}).sort_index()
    years, thickness = table.index.to_numpy(), 0.78 / table.shape[1]
    styles = run_styles(table.columns)
    for number, (name, entry) in enumerate(styles.items()):
        places = years - 0.39 + (number + 0.5) * thickness
        style.vertical_bars(ax, places, table[name].fillna(0).to_numpy(), thickness, entry.colour)
    ticks = years[:: len(years) // 8 + 1]
    margin = max(0.6, (4 - len(years)) / 2)
    ax.set_xlim(years[0] - margin, years[-1] + margin)
    ax.set_xticks(ticks, [str(year) for year in ticks])
    return [KeyEntry(name, entry.colour, "area") for name, entry in styles.items()]


def draw_turnover(ax: Axes, run: Run) -> list[KeyEntry]:
    """The first purchase is left out, since it would dwarf the rest."""
    style.frame(ax, "", "Turnover (% of portfolio)")
    style.percent_axis(ax.yaxis)
    span = style.date_axis(ax, run.equity.index)[[0, -1]]
    later = run.fills[1:]
    places = np.asarray(ax.xaxis.convert_units(np.array([fills.date for fills in later], "datetime64[D]")), float)
    thickness = np.ptp(span) * min(0.7 / max(len(later), 1), 0.03)
    style.vertical_bars(ax, places, [fills.turnover for fills in later], thickness, NAVY)
    ax.set_ylim(bottom=0)
    return []


def draw_costs(ax: Axes, run: Run, currency: str | None = None) -> list[KeyEntry]:
    style.frame(ax, "", f"Paid so far ({currency or 'account currency'})")
    style.number_axis(ax.yaxis)
    paid = pd.Series([fills.cost for fills in run.fills], pd.DatetimeIndex([fills.date for fills in run.fills]), float)
    total = paid.groupby(level=0).sum().reindex(run.equity.index, fill_value=0.0).cumsum()
    style.line(ax, style.date_axis(ax, total.index), total.to_numpy(), KeyEntry("", RED, "line"))
    ax.set_ylim(0, 1.05 * total.max() or 1.0)
    return []
