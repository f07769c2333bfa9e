"""The title, author and logo that every document carries."""

from collections.abc import Sequence
from dataclasses import dataclass

from portfolio.reporting.content import Section
from portfolio.reporting.document import Document
from portfolio.reporting.parts.record import version
from portfolio.reporting.resources import Logo, read_logo
from portfolio.reporting.settings import Report
from portfolio.reporting.text import shorten


@dataclass(frozen=True)
class Cover:
    settings: Report
    logo: Logo | None

    @classmethod
    def of(cls, settings: Report) -> "Cover":
        """Reads the logo now, so that a wrong path is found before the long work."""
        return cls(settings, read_logo(settings.logo))

    def document(
        self, subtitle: str, sections: Sequence[Section], fingerprint: str | None, warnings: Sequence[str]
    ) -> Document:
        title, author, paper = self.settings.title, self.settings.author, self.settings.paper
        marks = [shorten(title, 70), f"portfolio {version()}", fingerprint and f"data {fingerprint}"]
        footer = " · ".join(filter(None, marks))
        return Document(title, subtitle, sections, author, self.logo, paper, footer, tuple(warnings))
