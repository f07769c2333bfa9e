"""How the strategy would have done."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from portfolio.reporting import text
from portfolio.reporting.charts import history
from portfolio.reporting.charts.weights import draw_through_time
from portfolio.reporting.colours import Palette, tint
from portfolio.reporting.content import (
    WIDE,
    Block,
    Cell,
    Chart,
    Column,
    Columns,
    Facts,
    Paragraph,
    Section,
    Table,
    Tile,
    Tiles,
)
from portfolio.reporting.measures import HEADLINE, MEASURES
from portfolio.trading.backtest.result import BENCHMARK, BacktestResult, Metrics, Run
from portfolio.trading.settings import Backtest, Trading
from portfolio.wording import counted

OUT_OF_SAMPLE = "Out-of-sample results"
MOST_SKIPPED = 30
MOST_YEARS_BESIDE = 20
_PERIODS = {1: "year", 4: "quarter", 12: "month", 52: "week", 252: "trading day", 365: "day"}
_SKIPS = {"infeasible": "Rules not met", "no-estimate": "No estimate", "not-solved": "Not solved"}


def backtest_section(
    result: BacktestResult, trading: Trading, settings: Backtest, palette: Palette, currency: str | None
) -> Section:
    run = result.strategy
    blocks: list[Block] = [
        Paragraph(_method(result, trading, settings)),
        Columns([growth_chart(result, currency, width=WIDE, height=185)], [_worst_fall(run)], wide=True),
        Columns([_drawdown_chart(result)], [_risk_chart(result)]),
        *_all_measures(result),
        *_yearly(result),
        *_monthly_table(result),
    ]
    if run.rebalances:
        draw = partial(draw_through_time, weights=run.weights, end=run.equity.index[-1], palette=palette)
        has_cash = ((run.weights.sum(axis=1) - 1).abs() > 0.005).any()
        note = "Just after each rebalance." + " What the weights leave of 100% is cash." * bool(has_cash)
        weights = Chart("weights-over-time", "Weights over time", draw, note, WIDE, 185)
        blocks += [Columns([weights], [_trading_facts(run)], wide=True), _trading_charts(run, currency)]
    return Section("Backtest", [*blocks, *_skipped_table(run)], OUT_OF_SAMPLE)


def _method(result: BacktestResult, trading: Trading, settings: Backtest) -> str:
    when = {0: "at that same close", 1: "at the next close"}.get(settings.lag, f"{settings.lag} closes later")
    return (
        f"The strategy was replayed {trading.every} from {text.day(result.metrics.start)} to "
        f"{text.day(result.curves.index[-1])}. Each decision used only the prices known on its date and was traded "
        f"{when}, at a cost of {trading.cost_bps / 100:g}% of every purchase and sale. Simulated results are no "
        "promise."
    )


def result_tiles(metrics: Metrics) -> Tiles:
    measures = [MEASURES[name] for name in HEADLINE]
    return Tiles([Tile(measure.title, measure.cell(metrics).text, "out-of-sample") for measure in measures])


def growth_chart(
    result: BacktestResult,
    currency: str | None,
    *,
    name: str = "growth",
    split: pd.Timestamp | None = None,
    **size: float,
) -> Chart:
    draw = partial(history.draw_growth, result=result, currency=currency, split=split)
    return Chart(name, f"Growth of {text.number(result.equity.iloc[0], 0)}, after costs", draw, "", **size)


def record_table(title: str, metrics: dict[str, Metrics], benchmark: str | None, note: str = "") -> Table:
    """The headline figures of each run."""
    styles = history.run_styles(metrics)
    measures = [MEASURES[name] for name in HEADLINE]
    names = {name: f"{name} ({benchmark})" if name == BENCHMARK and benchmark else name for name in metrics}
    rows = [
        [Cell(names[name], swatch=styles[name].colour), *(measure.cell(each) for measure in measures)]
        for name, each in metrics.items()
    ]
    return Table(title, [Column("", False, True), *(Column(measure.title) for measure in measures)], rows, note)


def _worst_fall(run: Run) -> Facts:
    metrics = run.metrics
    pairs = [
        ("Starting value", text.number(run.equity.iloc[0], 0)),
        ("Final value", text.number(run.equity.iloc[-1], 0)),
        *((MEASURES[name].title, MEASURES[name].cell(metrics).text) for name in ("total_return", *HEADLINE)),
    ]
    if metrics.drawdown_peak:
        recovery = text.day(metrics.drawdown_recovery) if metrics.drawdown_recovery else "not yet"
        pairs += [
            ("That fall began", text.day(metrics.drawdown_peak)),
            ("Its low point", text.day(metrics.drawdown_trough)),
            ("Recovered", recovery),
        ]
    if run.bust:
        pairs.append(("Went bust", text.day(run.bust)))
    return Facts("The strategy", pairs)


def _drawdown_chart(result: BacktestResult) -> Chart:
    return Chart("drawdown", "Drawdown", partial(history.draw_drawdown, result=result), height=125)


def _risk_chart(result: BacktestResult) -> Chart:
    window = history.rolling_window(result)
    span = "one year" if window == round(result.periods_per_year) else counted(window, _period_name(result))
    draw = partial(history.draw_rolling_risk, result=result)
    return Chart("rolling-risk", f"Rolling risk, over {span}", draw, height=125)


def _period_name(result: BacktestResult) -> str:
    return _PERIODS.get(round(result.periods_per_year), "period")


def _all_measures(result: BacktestResult) -> list[Block]:
    runs = result.runs
    rows = [
        [Cell(measure.title), *(measure.cell(run.metrics) for run in runs.values())]
        for measure in MEASURES.values()
        if measure.field in HEADLINE or any(measure.of(run.metrics) for run in runs.values())
    ]
    columns = [Column("", False, len(runs) <= 3), *(Column(name) for name in runs)]
    note = (
        f"Value at risk and expected shortfall are losses in one {_period_name(result)}. "
        "Turnover and costs count the first purchase."
    )
    if len(runs) > 3:
        return [Table("Return and risk", columns, rows, note, sortable=False)]
    half = max((len(rows) + 1) // 2, *(place + 1 for place, row in enumerate(rows) if row[0].text == "Worst fall"))
    first = Table("Return and risk", columns, rows[:half], sortable=False)
    return [Columns([first], [Table("Further measures", columns, rows[half:], note, sortable=False)])]


def _yearly(result: BacktestResult) -> list[Block]:
    """Side by side, unless the table is too wide or too long for that."""
    table = _yearly_table(result)
    years, draw = len(table.rows), partial(history.draw_yearly_returns, result=result)
    chart = Chart("yearly-returns", "Yearly returns", draw, height=max(120, 13 * years))
    if len(result.runs) > 4:
        return [replace(chart, width=WIDE, height=160), table]
    if years <= MOST_YEARS_BESIDE:
        return [Columns([chart], [table])]
    half = (years + 1) // 2
    earlier, later = (
        replace(table, rows=table.rows[:half], note=""),
        replace(table, title="Later years", rows=table.rows[half:]),
    )
    return [replace(chart, width=WIDE, height=160), Columns([earlier], [later])]


def _yearly_table(result: BacktestResult) -> Table:
    by_run = [run.metrics.yearly_returns for run in result.runs.values()]
    rows = [
        [Cell(str(year), year), *(text.percent_cell(returns.get(year), 1) for returns in by_run)]
        for year in sorted({year for returns in by_run for year in returns})
    ]
    columns = [Column("Year", False, len(by_run) <= 3), *(Column(name) for name in result.runs)]
    return Table("Year by year", columns, rows, "The first and the last year may be incomplete.")


def monthly_returns(equity: pd.Series) -> pd.Series:
    """By (year, month). A month with no date after the start has no return."""
    later = equity.iloc[1:]
    ends = later.groupby([later.index.year, later.index.month]).last()
    return ends / np.r_[equity.iloc[0], ends.to_numpy()[:-1]] - 1


def _monthly_table(result: BacktestResult) -> list[Block]:
    if result.periods_per_year < 12 or len(result.equity) < 2:
        return [Paragraph("Monthly returns are left out: the data has less than one price a month.", "note")]
    returns = monthly_returns(result.equity)
    strong, by_month = float(returns.abs().quantile(0.95)) or 1.0, returns.to_dict()

    def cell(value: float | None) -> Cell:
        return Cell("") if value is None else Cell(text.number(100 * value, 1), value, fill=tint(value / strong))

    rows = [
        [
            Cell(str(year), year),
            *(cell(by_month.get((year, month))) for month in range(1, 13)),
            Cell(text.number(100 * whole, 1), whole, strong=True),
        ]
        for year, whole in result.metrics.yearly_returns.items()
    ]
    columns = [Column("Year", False), *map(Column, text.MONTHS), Column("Total")]
    return [Table("Monthly returns of the strategy (%)", columns, rows)]


def _trading_facts(run: Run) -> Facts:
    held = (run.weights != 0).sum(axis=1)
    skips = Counter(skip.kind == "within-band" for skip in run.skipped)
    pairs = [
        ("Rebalances", f"{len(run.rebalances):,}"),
        *([("Too small to trade", f"{skips[True]:,}")] if skips[True] else []),
        *([("Failed decisions", f"{skips[False]:,}")] if skips[False] else []),
        ("Assets usually held", text.number(held.median(), 0)),
        ("Assets ever held", f"{(run.weights != 0).any().sum():,}"),
        *((MEASURES[name].title, MEASURES[name].cell(run.metrics).text) for name in ("turnover", "costs")),
    ]
    return Facts("Trading", pairs)


def _trading_charts(run: Run, currency: str | None) -> Block:
    if len(run.fills) < 2:
        return Paragraph("The charts of turnover and costs are left out: there was no trade after the first.", "note")
    note = "Half the value bought and sold, without the first purchase."
    return Columns(
        [Chart("turnover", "Turnover at each trade", partial(history.draw_turnover, run=run), note, height=110)],
        [Chart("costs", "Trading costs", partial(history.draw_costs, run=run, currency=currency), height=110)],
    )


def _skipped_table(run: Run) -> list[Block]:
    failed = [skip for skip in run.skipped if skip.kind in _SKIPS]
    if not failed:
        return []
    rows = [[text.day_cell(skip.decided), Cell(_SKIPS[skip.kind]), Cell(skip.reason)] for skip in failed[:MOST_SKIPPED]]
    note = f"The first {MOST_SKIPPED} of {len(failed):,}; portfolio backtest --json lists them all."
    columns = [Column("Date", False), Column("Outcome", False), Column("Reason", False, True)]
    return [Table("Decisions that failed and kept the holdings", columns, rows, note * (len(failed) > MOST_SKIPPED))]
