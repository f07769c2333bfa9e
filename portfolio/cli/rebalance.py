"""`portfolio rebalance`."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from portfolio.cli.documents import Documents, document_options
from portfolio.cli.job import Job
from portfolio.cli.options import ACCOUNT, DATA, STRATEGY, TRADING, csv_option, job_options
from portfolio.cli.output import note, say
from portfolio.cli.progress import ProgressBar
from portfolio.cli.results import deliver, refuse_input_file
from portfolio.errors import InputError

if TYPE_CHECKING:
    from portfolio.trading.live.result import RebalanceResult

AMOUNT = click.FloatRange(min=0)


@click.command()
@job_options(DATA, STRATEGY, TRADING, ACCOUNT)
@click.option("--as-of", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Use no price after this day.")
@click.option("--dry-run", is_flag=True, help="Show the orders, but record nothing.")
@click.option("--force", is_flag=True, help="Act even though no rebalance is due. The guards still apply.")
@click.option("--deposit", type=AMOUNT, metavar="AMOUNT", help="Invest this too; it is not yet in the holdings.")
@click.option("--withdraw", type=AMOUNT, metavar="AMOUNT", help="Free this much cash to take out.")
@csv_option
@document_options
def rebalance(
    job: Job,
    as_of: datetime | None,
    dry_run: bool,
    force: bool,
    deposit: float | None,
    withdraw: float | None,
    csv: str | None,
    documents: Documents,
) -> None:
    """Propose orders when a rebalance is due. Never places them.

    Safe to run every day: it answers proposed, already-proposed, not-due or within-band, and exits 0 for all four.

    \b
    On the sample:  portfolio rebalance --as-of 2022-12-01
    """
    flow = (deposit or 0.0) - (withdraw or 0.0)
    if deposit is not None or withdraw is not None:
        job.settings["rebalance.deposit"] = repr(flow)
    config = job.config
    _check_outputs(job, csv, documents)
    from portfolio.trading.live import rebalance as live
    from portfolio.trading.live.publish import order_rows
    from portfolio.trading.live.setup import Setup

    setup = Setup(config.data, config.account, config.strategy, config.trading, config.rebalance)
    with ProgressBar("Fetching prices") as progress:
        day = as_of.date() if as_of else None
        result = live.rebalance(setup, as_of=day, force=force, dry_run=dry_run, progress=progress, on_wait=note)
    job.warn(result.warnings)
    if flow and (result.plan is None or float(result.plan.deposit) != flow):
        job.warn([f"the {'deposit' if flow > 0 else 'withdrawal'} was not used or recorded; to act now, add --force"])
    deliver(
        job,
        csv,
        document=result.as_dict,
        rows=lambda: order_rows(result.orders),
        show=lambda: _show(result),
        fault=None,
    )
    documents.write("rebalance", result, config, result.data)


def _check_outputs(job: Job, csv: str | None, documents: Documents) -> None:
    """Refuse while nothing is recorded yet, and before a first run has made the ledger."""
    if csv == "-" and job.json:
        raise InputError("--json and --csv - would share standard output; give --csv a file")
    ledger = job.config.account.ledger_path.resolve()
    for path in (csv, documents.html, documents.pdf):
        if path and Path(path).resolve() == ledger:
            raise InputError(f"{path} is the ledger, which must not be overwritten; choose another name")
        if path:
            refuse_input_file(job, path)


def _show(result: RebalanceResult) -> None:
    from portfolio.cli.orders import print_plan

    say(f"{result.status}: {result.message}", bold=True)
    if result.plan:
        say()
        print_plan(result.plan)
    if result.orders_file:
        say(f"The orders are in {result.orders_file}. Nothing was placed: trade, then run `portfolio confirm`.")
