"""`portfolio rebalance`."""

from datetime import datetime
from pathlib import Path

import click

from portfolio.cli.documents import FILE, Documents, document_options
from portfolio.cli.job import Job
from portfolio.cli.options import ACCOUNT, DATA, STRATEGY, TRADING, job_options
from portfolio.cli.output import note, say
from portfolio.cli.progress import ProgressBar
from portfolio.errors import InputError

AMOUNT = click.FloatRange(min=0)


@click.command()
@job_options(DATA, STRATEGY, TRADING, ACCOUNT)
@click.option("--as-of", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Use no price after this day.")
@click.option("--dry-run", is_flag=True, help="Show the orders, but record nothing.")
@click.option("--force", is_flag=True, help="Act even though no rebalance is due. The guards still apply.")
@click.option("--deposit", type=AMOUNT, metavar="AMOUNT", help="Invest this too; it is not yet in the holdings.")
@click.option("--withdraw", type=AMOUNT, metavar="AMOUNT", help="Free this much cash to take out.")
@click.option("--csv", type=FILE, help="Write a copy of the orders to this file.")
@document_options
def rebalance(
    job: Job,
    as_of: datetime | None,
    dry_run: bool,
    force: bool,
    deposit: float | None,
    withdraw: float | None,
    csv: Path | None,
    documents: Documents,
) -> None:
    """Propose orders when a rebalance is due. Never places them.

    Safe to run every day: it answers proposed, already-proposed, not-due or within-band, and exits 0 for all four.

    \b
    On the sample:  portfolio rebalance --as-of 2022-12-01
    """
    if deposit is not None or withdraw is not None:
        job.settings["rebalance.deposit"] = repr((deposit or 0.0) - (withdraw or 0.0))
    config = job.config
    _protect_inputs(job, [csv, documents.html, documents.pdf])
    from portfolio.cli.orders import print_plan
    from portfolio.files import write_atomic
    from portfolio.trading.live import rebalance as live
    from portfolio.trading.live.publish import orders_csv
    from portfolio.trading.live.setup import Setup

    setup = Setup(config.data, config.account, config.strategy, config.trading, config.rebalance)
    with ProgressBar("Fetching prices") as progress:
        result = live.rebalance(
            setup,
            as_of=as_of.date() if as_of else None,
            force=force,
            dry_run=dry_run,
            progress=progress,
            on_wait=note,
        )
    job.warn(result.warnings)
    if csv:
        write_atomic(csv, orders_csv(result.orders))
    if job.json:
        job.print_json(result.as_dict())
    else:
        say(f"{result.status}: {result.message}", bold=True)
        if result.plan:
            say()
            print_plan(result.plan)
        if result.orders_file:
            say(f"The orders are in {result.orders_file}. Nothing was placed: trade, then run `portfolio confirm`.")
    documents.write("rebalance", result, config, result.data)


def _protect_inputs(job: Job, outputs: list[Path | None]) -> None:
    account, prices = job.config.account, job.config.data.prices
    inputs = [account.holdings_path, account.ledger_path, job.config_file, job.config.data.assets]
    inputs += prices if isinstance(prices, tuple) else [prices]
    taken = {Path(path).resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken or (path.exists() and any(t.exists() and path.samefile(t) for t in taken)):
            raise InputError(f"{path} is one of this run's own inputs and would be overwritten; choose another name")
