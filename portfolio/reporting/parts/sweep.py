"""The variants of a sweep, and how far to trust its winner."""

from functools import partial

import pandas as pd

from portfolio.reporting import text
from portfolio.reporting.charts.trials import draw_ranking
from portfolio.reporting.content import Block, Cell, Chart, Column, Columns, Paragraph, Section, Table, Tile, Tiles
from portfolio.reporting.measures import HEADLINE, MEASURES
from portfolio.reporting.parts.backtest import growth_chart, record_table
from portfolio.reporting.parts.record import setting_text
from portfolio.trading.sweep.result import SweepResult, Trial
from portfolio.wording import counted


def sweep_opening(sweep: SweepResult) -> list[Block]:
    measure, split = MEASURES[sweep.rank_by], text.day(sweep.split)
    final = sweep.holdout.get(sweep.backtest.strategy.name)
    winner = ", ".join(f"{key} = {setting_text(value)}" for key, value in sweep.winner.parameters.items())
    lead = (
        f"Of {counted(len(sweep.trials), 'variant')}, the best up to {split} is {winner}. "
        "It was chosen on that period, so only its result afterwards is a fair test."
    )
    tiles = [
        Tile(f"{measure.title}, when chosen", measure.cell(sweep.winner.metrics).text, f"in-sample, to {split}"),
        Tile(f"{measure.title}, final period", measure.cell(final).text, "out-of-sample"),
        Tile("Sharpe ratio from luck", text.number(sweep.luck_sharpe), "best of this many trials"),
        Tile("Deflated Sharpe ratio", text.percent(sweep.deflated_sharpe, 1), "chance of beating luck"),
    ]
    return [Paragraph(lead, "lead"), Tiles(tiles)]


def sweep_sections(sweep: SweepResult, currency: str | None, benchmark: str | None) -> list[Section]:
    ranking = Chart("ranking", "The variants, best first", partial(draw_ranking, sweep=sweep))
    growth = growth_chart(sweep.backtest, currency, split=pd.Timestamp(sweep.split))
    title = f"The winner after {text.day(sweep.split)}, out-of-sample"
    return [
        Section("The winner", [Columns([ranking], [growth]), record_table(title, sweep.holdout, benchmark)]),
        Section("All variants", [_trials_table(sweep)], f"In-sample for the choice, to {text.day(sweep.split)}"),
    ]


def _trials_table(sweep: SweepResult) -> Table:
    keys = list(sweep.winner.parameters)
    measures = [MEASURES[name] for name in dict.fromkeys((sweep.rank_by, *HEADLINE, "turnover"))]
    remarks = [_remark(trial) for trial in sweep.trials]
    rows = [
        [
            Cell(str(rank), rank),
            *(_parameter(trial.parameters.get(key)) for key in keys),
            *(measure.cell(trial.metrics) for measure in measures),
            *[Cell(remark)] * any(remarks),
        ]
        for rank, (trial, remark) in enumerate(zip(sweep.trials, remarks, strict=True), 1)
    ]
    columns = [
        Column("Rank", False),
        *(Column(key.replace(".", " ").replace("_", " "), False, True) for key in keys),
        *(Column(measure.title) for measure in measures),
        *[Column("Remark", False, True)] * any(remarks),
    ]
    return Table("", columns, rows)


def _parameter(value: object) -> Cell:
    return Cell(setting_text(value), value if isinstance(value, int | float) else None)


def _remark(trial: Trial) -> str:
    failed = counted(trial.failed_windows, "failed decision") if trial.failed_windows else ""
    return "; ".join(filter(None, [trial.error, "went bust" * trial.bust, failed]))
