"""`portfolio confirm`."""

from pathlib import Path

import click

from portfolio.cli.documents import FILE
from portfolio.cli.job import Job
from portfolio.cli.options import job_options
from portfolio.cli.output import say
from portfolio.errors import InputError


@click.command()
@job_options()
@click.argument("number", type=int, required=False, metavar="[RUN]")
@click.option("--fills", type=FILE, help="Read what was traded from this file: asset, side, quantity, price, fee.")
@click.option("--cancel", is_flag=True, help="Withdraw the proposal. The next run makes a new one.")
@click.option("--skip", is_flag=True, help="Trade nothing in this period. The next run waits for the next.")
def confirm(job: Job, number: int | None, fills: Path | None, cancel: bool, skip: bool) -> None:
    """Record a proposal's fills, once, or cancel it.

    Settles the latest proposal, or number RUN. Without --fills, every order is taken as filled as proposed. The ledger
    is then the truth about the account until you replace the holdings file, which is never written to.
    """
    if cancel and skip:
        raise InputError("--cancel asks for a new proposal and --skip for none; give one")
    from portfolio.cli.orders import print_holdings, print_orders
    from portfolio.trading.live import confirm as live

    result = live.confirm(
        job.config.account,
        number,
        fills_file=fills,
        outcome="cancelled" if cancel else "skipped" if skip else "confirmed",
    )
    job.warn(result.warnings)
    if job.json:
        job.print_json(result.as_dict())
        return
    print_orders("Fills", result.settlement.fills)
    if result.holdings:
        print_holdings("Holdings now, according to the ledger", result.holdings)
    say(result.message)
