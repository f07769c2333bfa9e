"""What `optimize` and `frontier` share in handing over a result."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from portfolio.cli.output import note, say
from portfolio.errors import ConvergenceError, InputError
from portfolio.files import csv_text, write_csv

if TYPE_CHECKING:
    from portfolio.cli.job import Job


def deliver(
    job: Job,
    csv: str | None,
    *,
    document: Callable[[], Mapping[str, Any]],
    rows: Callable[[], Iterable[Sequence[object]]],
    show: Callable[[], None],
    fault: str | None,
) -> None:
    """Print JSON, CSV or tables. With a `fault` there is no CSV, which has no room for it, and the exit code is 1."""
    if csv == "-" and job.json:
        raise InputError("--json and --csv - would share standard output; give --csv a file")
    if csv not in (None, "-") and fault is None:
        refuse_input_file(job, csv)
        note(f"Wrote {write_csv(csv, rows())}")
    if job.json:
        job.print_json(document())
    elif csv != "-":
        show()
    elif fault is None:
        click.echo(csv_text(rows()).encode(), nl=False)
    if fault is not None:
        raise ConvergenceError(fault + ("" if csv is None else "; no CSV was written"))


def refuse_input_file(job: Job, path: str | os.PathLike[str]) -> None:
    config = job.config
    source = config.data
    named = (source.prices, source.returns, source.mean, source.covariance, source.assets, source.benchmark)
    for entry in (*named, config.account.holdings, config.account.ledger, job.config_file):
        for file in entry if isinstance(entry, tuple) else (entry,):
            if file is not None and os.path.exists(file) and os.path.exists(path) and os.path.samefile(file, path):
                raise InputError(f"--csv {path} would overwrite one of the inputs; choose another name")


def basis(job: Job) -> dict[str, Any]:
    """What the figures rest on, for JSON. A given mean and covariance have no dates."""
    moments, days = job.moments, job.data.days
    rows = None if moments.scenarios is None else len(moments.scenarios)
    return {
        "estimated_from": rows and {"start": str(days[-rows]), "end": str(days[-1]), "returns": rows},
        "left_out": moments.left_out,
    }


def say_basis(job: Job, title: str) -> None:
    """The heading, and what the figures under it rest on."""
    moments, data = job.moments, job.data
    say(title, bold=True)
    if moments.scenarios is None:
        say(f"{len(moments):,} assets; mean and covariance as given, in their own period.")
    else:
        rows, settings = len(moments.scenarios), job.config.estimate
        returns = " ".join(filter(None, [f"{rows:,}", data.frequency, "returns"]))
        say(f"{len(moments):,} assets; {returns} from {data.days[-rows]} to {data.days[-1]}.")
        say(f"Figures are annual, in-sample estimates: {settings.mean} mean, {settings.covariance} covariance.")
    say()


def return_digits(job: Job) -> int:
    """Given moments may be weekly or daily, and so need more decimals."""
    return 2 if job.data.given is None else 4
