"""`portfolio history`."""

from __future__ import annotations

import json
import textwrap
from typing import TYPE_CHECKING

import click

from portfolio.cli.job import Job
from portfolio.cli.options import job_options
from portfolio.cli.output import print_table, say

if TYPE_CHECKING:
    from portfolio.trading.live.book import Book
    from portfolio.trading.live.records import Run


@click.command()
@job_options()
@click.argument("number", type=int, required=False, metavar="[RUN]")
def history(job: Job, number: int | None) -> None:
    """List the runs in the ledger, or show number RUN whole."""
    from portfolio.trading.live.ledger import read_ledger

    path = job.config.account.ledger_path
    book = read_ledger(path)
    if job.json and number is None:
        job.print_json({"runs": [book.describe(run, whole=False) for run in book.runs]})
    elif number is not None:
        _show(job, book, book.run(number))
    elif book.runs:
        rows = [_line(book, run) for run in book.runs]
        print_table(None, ("Run", "Recorded", "As of", "State", "Orders", "Reason"), rows)
        say("To see one whole: portfolio history RUN")
    else:
        say(f"No run is recorded in {path} yet.")


def _line(book: Book, run: Run) -> tuple[object, ...]:
    orders = len(run.plan.orders) if run.plan else None
    return (
        run.number,
        _time(run),
        run.as_of,
        book.state(run),
        orders,
        textwrap.shorten(run.reason, 70, placeholder=" ..."),
    )


def _show(job: Job, book: Book, run: Run) -> None:
    from portfolio.cli.orders import print_holdings, print_orders, print_plan
    from portfolio.trading.live.setup import dotted

    if job.json:
        job.print_json(book.describe(run))
        return
    settlement, plan = book.settlements.get(run.number), run.plan
    facts = {
        "State": book.state(run),
        "Reason": run.reason,
        "Recorded": _time(run),
        "Settled": settlement and f"{settlement.recorded.astimezone():%Y-%m-%d %H:%M}",
        "As of": f"{run.as_of}{' (forced)' if run.forced else ''}",
        "Period ended": run.period_end,
        "Prices of": plan and plan.price_date,
        "Data fingerprint": run.fingerprint,
        "Version": run.version,
        "Orders file": run.orders_file,
    }
    print_table(f"Run {run.number}", None, [(name, fact) for name, fact in facts.items() if fact])
    if plan:
        print_holdings("Holdings before", plan.holdings)
        print_plan(plan)
        print_table(
            "Certificate", None, [(k, f"{v:.1e}" if isinstance(v, float) else v) for k, v in plan.certificate.items()]
        )
    if settlement:
        print_orders("Fills", settlement.fills)
    if run.warnings:
        print_table("Warnings", None, [(warning,) for warning in run.warnings])
    print_table("Settings", None, [(k, json.dumps(v, ensure_ascii=False)) for k, v in dotted(run.settings).items()])


def _time(run: Run) -> str:
    return f"{run.recorded.astimezone():%Y-%m-%d %H:%M}"
