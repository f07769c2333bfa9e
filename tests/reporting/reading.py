"""Read a document as its reader would, with nothing of the code that wrote it."""

import io
import json
import re
from html.parser import HTMLParser

from pypdf import PdfReader


def percent(value, digits=2):
    return f"{value:z,.{digits}%}".replace("-", "−")


def number(value, digits=2):
    return f"{value:z,.{digits}f}".replace("-", "−")


def value(shown):
    plain = float(shown.replace("−", "-").replace(",", "").rstrip("%"))
    return plain / 100 if shown.endswith("%") else plain


def pdf_pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def squeezed(text):
    return re.sub(r"\s", "", text)


class Page(HTMLParser):
    """`tables` and `facts` go by the heading above them. `texts` leaves out charts, scripts and styles."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.drawn, self.headings, self.tags = [], [], [], set()
        self.tables, self.facts, self.explorer = {}, {}, None
        self._open, self._cell = [], None
        self.feed(html)

    @property
    def text(self):
        return " ".join(self.texts)

    def rows(self, heading):
        """A table as {first cell: {column: cell}}."""
        header, *rows = self.tables[heading]
        return {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag not in ("meta", "link", "img", "input"):
            self._open.append("json" if ("type", "application/json") in attributes else tag)
        if tag == "tr":
            self.tables.setdefault(self.headings[-1], []).append([])
        if tag in ("td", "th", "dt", "dd", "h1", "h2", "h3"):
            self._cell = ""

    def handle_endtag(self, tag):
        self._open.pop()
        if tag in ("td", "th"):
            self.tables[self.headings[-1]][-1].append(self._cell)
        elif tag == "dt":
            self._name = self._cell
        elif tag == "dd":
            self.facts.setdefault(self.headings[-1], {})[self._name] = self._cell
        elif tag in ("h1", "h2", "h3"):
            self.headings.append(self._cell)

    def handle_data(self, data):
        if "json" in self._open:
            self.explorer = json.loads(data)
        elif data.strip() and not {"script", "style"} & {*self._open}:
            (self.drawn if "svg" in self._open else self.texts).append(data)
            self._cell = (self._cell or "") + data
