"""`portfolio sweep`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from portfolio.cli.backtest import FIGURES, REPLAY, print_figures
from portfolio.cli.documents import FILE, Documents, document_options
from portfolio.cli.job import Job
from portfolio.cli.options import DATA, STRATEGY, TRADING, Flag, job_options
from portfolio.cli.output import note, number, percent, print_table, say
from portfolio.cli.progress import ProgressBar
from portfolio.cli.results import refuse_input_file
from portfolio.wording import counted

if TYPE_CHECKING:
    from portfolio.trading.sweep.result import SweepResult, Trial

SWEEP = (
    Flag("--rank-by", "sweep.rank_by", "METRIC", "Such as sharpe, cagr or max_drawdown"),
    Flag("--holdout", "sweep.holdout", "SHARE|DATE", "The final period, which takes no part in the choice"),
    Flag("--workers", "sweep.workers", "N", "Local processes; by default one for each core"),
)
STORE = ".sweep"
SHOWN = ("sharpe", "cagr", "volatility", "max_drawdown", "turnover")


@click.command()
@job_options(DATA, STRATEGY, TRADING, REPLAY, SWEEP)
@click.option(
    "--grid",
    multiple=True,
    metavar="SECTION.KEY=A,B,...",
    help="Values to try, in place of [sweep.grid]. May be repeated.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask scheduler; needs the extra `cluster`.")
@click.option("--top", type=click.IntRange(min=1), default=20, metavar="N", help="Print the best N; default 20.")
@click.option("--csv", type=FILE, help="Write the whole ranking to this file.")
@document_options
def sweep(
    job: Job, grid: tuple[str, ...], scheduler: str | None, top: int, csv: Path | None, documents: Documents
) -> None:
    """Backtest a grid of settings, rank them, and test the winner for overfitting.

    Finished trials are saved, so a sweep that was interrupted resumes when it is run again.
    """
    config = job.config
    if csv is not None:
        refuse_input_file(job, csv)
    import msgspec

    from portfolio.cli.grid import expand, read_grid
    from portfolio.files import write_csv
    from portfolio.trading.sweep.run import sweep as run

    values = read_grid(job, grid)
    variants = expand(job, values)
    settings = msgspec.structs.replace(config.sweep, store=config.sweep.store or str(job.folder / STORE))
    with ProgressBar("Sweep") as progress:
        result = run(variants, settings, scheduler=scheduler, progress=progress)
    if result.resumed:
        note(f"Resumed {result.resumed:,} of {len(result.trials):,} trials from {settings.store}")
    job.warn(result.warnings)
    if csv is not None:
        note(f"Wrote {write_csv(csv, result.table)}")
    if not documents.wanted and not job.json:
        documents = replace(documents, charts=job.folder / config.report.folder)
    data = next(variant.data for variant in variants if variant.parameters is result.winner.parameters)
    swept = msgspec.structs.replace(config, sweep=msgspec.structs.replace(config.sweep, grid=values))
    documents.write("sweep", result, swept, data)
    if job.json:
        job.print_json(result.as_dict())
    else:
        _print(result, top)


def _print(result: SweepResult, top: int) -> None:
    keys = list(dict.fromkeys(key for trial in result.trials for key in trial.parameters))
    shown = list(dict.fromkeys((result.rank_by, *SHOWN)))
    header = ["Rank", *keys, *(FIGURES[name][0] for name in shown), ""]
    rows = [
        [
            rank,
            *(trial.parameters.get(key) for key in keys),
            *(FIGURES[name][1](getattr(trial.metrics, name, None)) for name in shown),
            _remark(trial),
        ]
        for rank, trial in enumerate(result.trials[:top], 1)
    ]
    count = len(result.trials)
    title = f"The best {top} of {count:,} variants" if count > top else counted(count, "variant")
    print_table(f"{title} by {result.rank_by}, from {result.backtest.metrics.start} to {result.split}", header, rows)
    say(f"Winner: {result.winner.label}", bold=True)
    if result.deflated_sharpe is not None:
        say(
            f"Deflated Sharpe ratio: {percent(result.deflated_sharpe, 1)}. That is the probability that its true "
            f"Sharpe ratio is above {number(result.luck_sharpe)}, which luck alone would give the best of {count:,}."
        )
    say()
    if result.holdout:
        names = {result.backtest.strategy.name: "Winner"}
        print_figures(
            f"The final period, after {result.split}, which took no part in the choice",
            {names.get(name, name): metrics for name, metrics in result.holdout.items()},
        )


def _remark(trial: Trial) -> str:
    if trial.error:
        return f"failed: {trial.error}"
    if trial.bust:
        return "went bust"
    return f"{counted(trial.failed_windows, 'window')} found no portfolio" if trial.failed_windows else ""
