"""`portfolio backtest`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from portfolio.cli.documents import Documents, document_options
from portfolio.cli.job import Job
from portfolio.cli.options import DATA, STRATEGY, TRADING, Flag, job_options
from portfolio.cli.output import note, number, percent, print_table
from portfolio.cli.progress import ProgressBar
from portfolio.cli.results import refuse_input_file
from portfolio.wording import counted

if TYPE_CHECKING:
    from portfolio.trading.backtest.result import BacktestResult, Metrics

REPLAY = (
    Flag("--lag", "backtest.lag", "ROWS", "Trade at the close this many rows after each decision"),
    Flag("--band", "trading.band", "FRACTION", "Trade only when a weight is further than this from its target"),
    Flag("--window", "backtest.window", "KIND", "rolling or expanding"),
    Flag("--on-infeasible", "backtest.on_infeasible", "ACTION", "hold, stop or relax (max_turnover)"),
)
EXPORTS = ("equity.csv", "weights.csv", "trades.csv")
_money = partial(number, digits=0)
FIGURES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "total_return": ("Total return", percent),
    "cagr": ("CAGR", percent),
    "volatility": ("Volatility", percent),
    "predicted_volatility": ("Predicted volatility", percent),
    "sharpe": ("Sharpe", number),
    "sortino": ("Sortino", number),
    "max_drawdown": ("Max drawdown", percent),
    "calmar": ("Calmar", number),
    "var": ("VaR 95%, one period", percent),
    "cvar": ("CVaR 95%, one period", percent),
    "turnover": ("Turnover a year", percent),
    "costs": ("Trading costs", _money),
    "borrow_fees": ("Borrowing fees", _money),
    "alpha": ("Alpha", percent),
    "beta": ("Beta", number),
    "tracking_error": ("Tracking error", percent),
    "information_ratio": ("Information ratio", number),
}


@click.command()
@job_options(DATA, STRATEGY, TRADING, REPLAY)
@click.option(
    "--csv",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Write equity.csv, weights.csv and trades.csv into this folder.",
)
@document_options
def backtest(job: Job, csv: Path | None, documents: Documents) -> None:
    """Replay the strategy through history, beside equal weight and the benchmark.

    Each decision sees only the prices up to its date, and every trade pays its cost.
    """
    config, data = job.config, job.data
    exports = [] if csv is None else [csv / name for name in EXPORTS]
    for path in exports:
        refuse_input_file(job, path)
    from portfolio.trading.backtest.run import backtest as replay

    with ProgressBar("Backtest") as progress:
        result = replay(
            data, config.strategy, config.trading, config.backtest, beside=config.further_strategies, progress=progress
        )
    job.warn(result.warnings)
    if exports:
        _export(result, exports)
    documents.write("backtest", result, config, data)
    if job.json:
        job.print_json(result.as_dict())
    else:
        _print(result, config.trading.every)


def print_figures(title: str, metrics: Mapping[str, Metrics]) -> None:
    """A column for each run, and a row for each figure that any of them has."""
    rows = [
        [label, *map(show, values)]
        for key, (label, show) in FIGURES.items()
        if any(values := [getattr(each, key) for each in metrics.values()]) or key == "total_return"
    ]
    print_table(title, ["", *metrics], rows)


def _print(result: BacktestResult, every: str) -> None:
    metrics = {name: run.metrics for name, run in result.runs.items()}
    own, count = result.metrics, len(result.rebalances)
    quiet = sum(each.kind == "within-band" for each in result.strategy.skipped)
    failures = len(result.strategy.skipped) - quiet
    print_figures(
        f"Backtest from {own.start} to {own.end}: {counted(count, f'{every} rebalance')}"
        + (f", and {quiet:,} left out within the band" if quiet else "")
        + (f"; no portfolio on {counted(failures, 'date')}" if failures else ""),
        metrics,
    )
    print_table(
        "Deepest drawdown",
        ["", "Depth", "Peak", "Trough", "Recovered"],
        [
            [name, percent(each.max_drawdown), each.drawdown_peak, each.drawdown_trough, each.drawdown_recovery]
            for name, each in metrics.items()
        ],
    )
    years = sorted({year for each in metrics.values() for year in each.yearly_returns})
    print_table(
        "Yearly returns",
        ["Year", *metrics],
        [[year, *(percent(each.yearly_returns.get(year)) for each in metrics.values())] for year in years],
    )
    for name, run in result.runs.items():
        if failed := [[each.decided, each.kind, each.reason] for each in run.skipped if each.kind != "within-band"]:
            print_table(f"{name}: dates on which the holdings were kept", ["Date", "Outcome", "Reason"], failed)


def _export(result: BacktestResult, paths: list[Path]) -> None:
    from portfolio.files import write_csv

    for path, table in zip(paths, (result.curves, result.strategy.weights, result.strategy.trades), strict=True):
        note(f"Wrote {write_csv(path, table)}")
