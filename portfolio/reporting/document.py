"""A finished document, and the files that it can become."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from portfolio.errors import InputError
from portfolio.files import write_atomic
from portfolio.reporting.content import Chart, Section, charts_in, texts_in
from portfolio.reporting.resources import Logo

if TYPE_CHECKING:
    from portfolio.reporting.charts.render import Picture

CHART_FORMATS = ("png", "svg")


@dataclass(frozen=True)
class Document:
    """A report or a part of one. Its charts are drawn once, when first needed."""

    title: str
    subtitle: str
    sections: Sequence[Section] = field(repr=False)
    author: str = ""
    logo: Logo | None = field(default=None, repr=False)
    paper: str = "a4"
    footer: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def charts(self) -> dict[str, Chart]:
        return {chart.name: chart for section in self.sections for chart in charts_in(section.blocks)}

    @cached_property
    def pictures(self) -> dict[str, "Picture"]:
        from portfolio.reporting.charts.render import render

        return {name: render(chart) for name, chart in self.charts.items()}

    @property
    def missing_letters(self) -> str:
        """The letters that no font on this computer has. The PDF and the saved charts show boxes in their place."""
        from portfolio.reporting.lettering import foreign, system_fonts

        drawn = [(picture.svg, picture.key) for picture in self.pictures.values()]
        return system_fonts(foreign("".join(texts_in([self.title, self.author, self.sections, drawn]))))[1]

    def html(self) -> str:
        """One web page that needs no other file."""
        from portfolio.reporting.html import render_html

        return render_html(self)

    def pdf(self) -> bytes:
        from portfolio.reporting.pdf import render_pdf

        return render_pdf(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a web page or a PDF, as the name ends."""
        ending = Path(path).suffix.lower()
        if ending not in (".html", ".htm", ".pdf"):
            raise InputError(f"cannot tell what to write to {path}; end its name in .html or .pdf")
        write_atomic(Path(path), self.pdf() if ending == ".pdf" else self.html())

    def save_charts(self, folder: str | PathLike[str], format: str = "png") -> list[Path]:
        """Write each chart to a file named after it."""
        from portfolio.reporting.charts.render import standalone

        if format not in CHART_FORMATS:
            raise InputError(f"charts cannot be saved as {format!r}; choose {' or '.join(CHART_FORMATS)}")
        paths = {Path(folder, f"{name}.{format}"): chart for name, chart in self.charts.items()}
        for path, chart in paths.items():
            write_atomic(path, standalone(chart, format))
        return list(paths)
