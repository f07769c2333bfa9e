"""`portfolio frontier`"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from portfolio.cli.documents import Documents, document_options
from portfolio.cli.job import Job
from portfolio.cli.options import ACCOUNT, DATA, MANDATE, csv_option, job_options
from portfolio.cli.output import number, percent, print_table, say
from portfolio.cli.results import basis, deliver, return_digits, say_basis

if TYPE_CHECKING:
    from portfolio.allocation.frontier import Frontier
    from portfolio.allocation.solution import Solution

SHORT_TABLE = 21
LARGEST_HOLDINGS = 3


@click.command()
@job_options(DATA, MANDATE, ACCOUNT)
@click.option(
    "--points", type=click.IntRange(2, 100_000), metavar="N", help="How many portfolios (report.points: 100)."
)
@csv_option
@click.option("--all", "everything", is_flag=True, help="Show every point in the table.")
@document_options
def frontier(job: Job, points: int | None, csv: str | None, everything: bool, documents: Documents) -> None:
    """Trace the efficient frontier within the constraints.

    It runs from the least variance to the highest return. PRICES are files or a folder, in place of the config's source
    of data.
    """
    curve = _solve(job, points or job.config.report.points)
    failed = sum(not point.tradable for point in curve.points)
    fault = f"{failed} of the {len(curve.points)} points are not certified; do not trade on them" if failed else None
    deliver(
        job,
        csv,
        document=lambda: curve.as_dict() | basis(job),
        rows=lambda: _csv_rows(curve),
        show=lambda: _show(job, curve, everything or points is not None),
        fault=fault,
    )
    documents.write("frontier", curve, job.config, job.data, moments=job.moments, holdings=job.holdings)


def _solve(job: Job, points: int) -> Frontier:
    config, moments = job.config, job.moments
    from portfolio.allocation.frontier import efficient_frontier
    from portfolio.allocation.objectives import TailRisk

    curve = efficient_frontier(
        moments,
        config.constraints,
        points=points,
        holdings=job.holdings,
        cost_bps=config.trading.cost_bps if config.objective.cost_aware else 0.0,
        holding_period=config.objective.holding_period,
        assets=job.data.assets,
        risk_free=job.data.risk_free,
        solver=config.solver,
    )
    job.warn(curve.warnings)
    if config.objective.l2:
        job.warn(["the frontier leaves out objective.l2, so the portfolio from `optimize` may lie below it"])
    if isinstance(config.objective, TailRisk):
        job.warn([f"the frontier measures risk by variance, not by the CVaR of {config.objective.kind}"])
    return curve


def _csv_rows(curve: Frontier) -> Iterator[Sequence[object]]:
    yield "expected_return", "volatility", "sharpe", "risk_aversion", *curve.points[0].moments.names
    for point in curve.points:
        yield point.expected_return, point.volatility, point.sharpe, point.risk_aversion, *point.weights_array.tolist()


def _show(job: Job, curve: Frontier, everything: bool) -> None:
    count, digits = len(curve.points), return_digits(job)
    shown = count if everything else min(count, SHORT_TABLE)
    positions = [round(step * (count - 1) / max(shown - 1, 1)) for step in range(shown)]
    costs = () if curve.points[0].trading_cost is None else ("After costs",)
    say_basis(job, "Efficient frontier")
    print_table(
        None if shown == count else f"{shown} of {count:,} points; --all, --csv and --json give every one",
        ("Point", "Return", *costs, "Volatility", "Sharpe", "Risk aversion", "Held", "Largest holdings"),
        ([position + 1, *_row(curve.points[position], digits)] for position in positions),
    )
    certificates = [point.certificate for point in curve.points]
    proved = sum(certificate.optimal for certificate in certificates)
    say(
        f"Certificates: {proved:,} of {count:,} proved; largest gap {max(each.gap for each in certificates):.2g}, "
        f"largest violation {max(each.violation for each in certificates):.2g}",
        bold=True,
    )


def _row(point: Solution, digits: int) -> list[object]:
    held = [(name, weight) for name, weight in zip(point.moments.names, point.weights_array, strict=True) if weight]
    largest = sorted(held, key=lambda holding: -round(abs(holding[1]), 12))[:LARGEST_HOLDINGS]
    return [
        percent(point.expected_return, digits),
        *(() if point.trading_cost is None else (percent(point.net_return, digits),)),
        percent(point.volatility, digits),
        number(point.sharpe, digits),
        number(point.risk_aversion, 3),
        len(held),
        ", ".join(f"{name} {percent(weight, 0)}" for name, weight in largest)
        + ("" if point.tradable else f" ({point.certificate.status})"),
    ]
