"""The options `--html`, `--pdf` and `--charts`, shared by the commands that can write a document."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from portfolio.cli.output import note
from portfolio.errors import InputError
from portfolio.files import write_atomic

if TYPE_CHECKING:
    from portfolio.cli.job import Job
    from portfolio.config import Config
    from portfolio.market.data import MarketData
    from portfolio.reporting.document import Document

FILE = click.Path(dir_okay=False, path_type=Path)


@dataclass(frozen=True)
class Documents:
    """Where the user asked for documents to go. `warnings` is the job's own list, which grows as the job runs."""

    html: Path | None = None
    pdf: Path | None = None
    charts: Path | None = None
    chart_format: str = "png"
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.html and self.pdf and self.html.resolve() == self.pdf.resolve():
            raise InputError(f"--html and --pdf both name {self.pdf}; give each its own file")
        # `--html prices.csv` is an easy slip, and would overwrite the prices.
        for option, path, endings in (("--html", self.html, (".html", ".htm")), ("--pdf", self.pdf, (".pdf",))):
            if path and path.is_file() and path.stat().st_size and path.suffix.lower() not in (*endings, ""):
                raise InputError(f"{option} would overwrite {path}; give a name that ends in {endings[0]}")

    @property
    def wanted(self) -> bool:
        return bool(self.html or self.pdf or self.charts)

    def write(self, part: str, result: Any, config: "Config", data: "MarketData | None", **details: Any) -> None:
        """Write a command's own part of the report, if any document was asked for."""
        if self.wanted:
            from portfolio.reporting.extracts import build_extract

            for path in self.save(build_extract(part, result, config, data, warnings=self.warnings, **details)):
                note(f"Wrote {path}")

    def save(self, document: "Document") -> list[Path]:
        """Nothing is written until both documents have been made."""
        makers = ((self.html, document.html), (self.pdf, document.pdf))
        contents = {path: make() for path, make in makers if path}
        if (self.pdf or self.charts) and (letters := document.missing_letters):
            note(
                f"warning: no font on this computer has the letters {letters[:12]}{'…' * (len(letters) > 12)}, so the "
                "PDF and the charts show boxes for them; install a font that does, such as Noto Sans for that script"
            )
        written = [write_atomic(path, content) for path, content in contents.items()]
        if self.charts:
            document.save_charts(self.charts, self.chart_format)
            written.append(self.charts)
        return written


def document_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and hand them to the command as its argument `documents`. It goes below `job_options`."""

    @click.option("--html", type=FILE, help="Write a web page to this file.")
    @click.option("--pdf", type=FILE, help="Write a PDF to this file.")
    @click.option(
        "--charts", type=click.Path(file_okay=False, path_type=Path), help="Save each chart as a file in this folder."
    )
    @click.option("--chart-format", type=click.Choice(["png", "svg"]), default="png", help="For --charts; default png.")
    @wraps(command)
    def with_documents(job: "Job", *, html: Path, pdf: Path, charts: Path, chart_format: str, **options: Any) -> Any:
        documents = Documents(html, pdf, charts, chart_format, job.warnings)
        if documents.wanted:
            from portfolio.reporting.resources import read_logo

            read_logo(job.config.report.logo)  # A wrong path is named before the long work, and before any proposal.
        return command(job, documents=documents, **options)

    return with_documents
