"""`portfolio data`"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from portfolio.cli.job import Job
from portfolio.cli.options import DATA, csv_option, job_options
from portfolio.cli.output import percent, print_table, say
from portfolio.cli.results import deliver
from portfolio.errors import InputError

if TYPE_CHECKING:
    from portfolio.market.data import MarketData

SHORT_LIST = 50


@click.command()
@job_options(DATA)
@csv_option
@click.option(
    "--export",
    type=click.Choice(["prices", "closes", "returns"]),
    help="What --csv holds: adjusted prices, unadjusted closes or returns. By default, what the source holds.",
)
@click.option("--refresh", is_flag=True, help="Download again what the cache has.")
@click.option("--all", "everything", is_flag=True, help=f"List every asset, not only {SHORT_LIST}.")
def data(job: Job, csv: str | None, export: str | None, refresh: bool, everything: bool) -> None:
    """Show how the data was understood, and export it clean.

    PRICES are files or a folder, in place of the config's source of data.
    """
    if export and not csv:
        raise InputError("--export chooses what --csv writes; add --csv FILE")
    market = job.load(refresh=refresh)
    from portfolio.market.summary import summarise

    summary = summarise(market)
    deliver(
        job,
        csv,
        document=lambda: summary,
        rows=lambda: _csv_rows(market, export),
        show=lambda: _show(summary, None if everything else SHORT_LIST),
        fault=None,
    )


def _csv_rows(market: MarketData, export: str | None) -> Iterator[Sequence[object]]:
    if market.given is not None and export is None:
        yield "asset", "mean", *market.labels
        rows = zip(market.labels, market.given.mean, market.given.covariance.to_numpy().tolist(), strict=True)
        yield from ((asset, mean, *row) for asset, mean, row in rows)
        return
    table = getattr(market, export or ("returns" if market.closes is None else "prices"))
    if table is None:
        raise InputError(f"this source has no {export}; leave out --export")
    yield "Date", *market.labels
    yield from ((day, *row.tolist()) for day, row in zip(table.index.date, table.to_numpy(), strict=True))


def _show(summary: dict[str, Any], most: int | None) -> None:
    facts = [("Layout", summary["layout"]), ("Assets", f"{len(summary['assets']):,}")]
    if summary["start"] is not None:
        facts += [
            ("Dates", f"{summary['start']} to {summary['end']}, {summary['observations']:,} rows of {summary['kind']}"),
            ("Frequency", f"{summary['frequency']}, {summary['periods_per_year']:g} periods a year"),
        ]
    facts += [
        ("Currency", summary["currency"]),
        ("Benchmark", summary["benchmark"]),
        ("Assets table", ", ".join(summary["asset_columns"])),
        ("Warnings", str(len(summary["warnings"]) or "none")),
    ]
    print_table("Data", None, [(name, value) for name, value in facts if value])

    assets = list(summary["coverage"].items())
    if most is not None and len(assets) > most:
        assets = sorted(assets, key=lambda item: item[1].get("share", 1))[:most]
    if summary["start"] is None:
        rows = [(asset, percent(row["mean"], 4), percent(row["volatility"], 4)) for asset, row in assets]
        print_table("As given, in their own period", ("Asset", "Mean", "Volatility"), rows)
    else:
        header = ("Asset", "First", "Last", "Rows", "Gaps", "Coverage", "Volatility", "Last close")
        print_table("Coverage", header, [_coverage_row(asset, row) for asset, row in assets])
    if hidden := len(summary["assets"]) - len(assets):
        say(f"{hidden:,} more assets, none with less coverage; --all lists them.")


def _coverage_row(asset: str, row: dict[str, Any]) -> Sequence[object]:
    close = None if row["last_close"] is None else f"{row['last_close']:,.7g}"
    # Rounded down, so that 100% means complete.
    share = percent(int(row["share"] * 1000) / 1000, 1)
    counts = f"{row['observations']:,}", f"{row['missing']:,}"
    return asset, row["first"], row["last"], *counts, share, percent(row["volatility"], 1), close
