"""The options `--html`, `--pdf` and `--charts`, shared by the commands that can write a document."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from portfolio.config import Config
    from portfolio.market.data import MarketData

FILE = click.Path(dir_okay=False, path_type=Path)


@dataclass(frozen=True)
class Documents:
    """Where the user asked for documents to go."""

    html: Path | None = None
    pdf: Path | None = None
    charts: Path | None = None
    chart_format: str = "png"

    @property
    def wanted(self) -> bool:
        return bool(self.html or self.pdf or self.charts)

    def write(self, part: str, result: Any, config: "Config", data: "MarketData | None", **details: Any) -> None:
        """Write a command's own part of the report, if any document was asked for."""
        if self.wanted:
            raise NotImplementedError(part)


def document_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and hand them to the command as its argument `documents`."""

    @click.option("--html", type=FILE, help="Write a web page to this file.")
    @click.option("--pdf", type=FILE, help="Write a PDF to this file.")
    @click.option(
        "--charts", type=click.Path(file_okay=False, path_type=Path), help="Save each chart as a file in this folder."
    )
    @click.option("--chart-format", type=click.Choice(["png", "svg"]), default="png", help="For --charts; default png.")
    @wraps(command)
    def with_documents(*args: Any, html: Path, pdf: Path, charts: Path, chart_format: str, **options: Any) -> Any:
        return command(*args, documents=Documents(html, pdf, charts, chart_format), **options)

    return with_documents
