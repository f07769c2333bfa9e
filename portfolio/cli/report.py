"""`portfolio report`."""

from dataclasses import replace
from pathlib import Path

import click

from portfolio.cli.documents import Documents, document_options
from portfolio.cli.job import Job
from portfolio.cli.options import ACCOUNT, DATA, STRATEGY, TRADING, Flag, job_options
from portfolio.cli.output import say
from portfolio.cli.progress import ProgressBar
from portfolio.errors import ConvergenceError

COVER = (
    Flag("--title", "report.title", "TEXT", "The title on the first page"),
    Flag("--author", "report.author", "TEXT", "Who the report is from"),
    Flag("--logo", "report.logo", "FILE", "A PNG, JPEG, GIF or SVG picture"),
)


@click.command()
@job_options(DATA, STRATEGY, TRADING, ACCOUNT, COVER)
@document_options
def report(job: Job, documents: Documents) -> None:
    """Write a report for a client, as a web page and a PDF.

    It shows what to hold, the efficient frontier, the risks, how sure the result is, and a backtest. Without --html or
    --pdf, it writes report.html and report.pdf to the folder reports. PRICES are files or a folder, in place of the
    config's source of data.
    """
    config = job.config
    from portfolio.reporting.cover import Cover
    from portfolio.reporting.report import compose_report
    from portfolio.reporting.study import Mandate

    if not (documents.html or documents.pdf):
        folder = job.folder / config.report.folder
        folder = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
        documents = replace(documents, html=folder / "report.html", pdf=folder / "report.pdf")
    cover, mandate = Cover.of(config.report), Mandate.of(config, job.data, job.holdings)
    solution = job.decision.solution
    with ProgressBar("Report") as progress:
        document = compose_report(cover, config, mandate, solution, job.warnings, progress)
    job.warn(document.warnings)
    written = documents.save(document)
    if job.json:
        paths = {"html": documents.html, "pdf": documents.pdf, "charts": documents.charts}
        job.print_json({name: path and str(path) for name, path in paths.items()})
    else:
        for path in written:
            say(f"Wrote {path}")
    if not solution.tradable:
        raise ConvergenceError("the weights in this report are not certified, so do not trade on them")
