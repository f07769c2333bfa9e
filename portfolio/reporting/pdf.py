"""A document as a PDF, set by Typst.

The template is fixed and reads the content as JSON, so no text of the user's is ever parsed as Typst.
"""

import dataclasses
import json
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import typst

from portfolio.errors import InputError
from portfolio.reporting import lettering
from portfolio.reporting.content import Cell, Chart, Explorer
from portfolio.reporting.resources import TEMPLATES
from portfolio.reporting.swatches import swatch
from portfolio.reporting.text import printable

if TYPE_CHECKING:
    from portfolio.reporting.document import Document


def render_pdf(document: "Document") -> bytes:
    content = json.dumps(_describe(document), ensure_ascii=False)
    files = {"main.typ": (TEMPLATES / "report.typ").read_bytes(), "content.json": content.encode()}
    if document.logo:
        files["logo"] = document.logo.content
    fonts = _fonts(lettering.foreign(content), lettered_logo=b"<text" in files.get("logo", b""))
    try:
        # Typst takes only text from memory, and a logo may be binary.
        with TemporaryDirectory() as folder:
            for name, data in files.items():
                Path(folder, name).write_bytes(data)
            return typst.compile(Path(folder, "main.typ"), font_paths=fonts, format="pdf")
    except typst.TypstError as error:
        if document.logo and re.search("image|svg", error.message, re.IGNORECASE):
            raise InputError(
                f"report.logo: {document.logo.path} is damaged ({error.message}); save it again"
            ) from error
        raise


def _fonts(foreign: frozenset[str], *, lettered_logo: bool) -> typst.Fonts:
    """Searching the system's fonts takes time and makes the file depend on the computer, so it is done only at need."""
    files = [*lettering.OWN, *lettering.SECOND, *lettering.system_fonts(foreign)[0]]
    return typst.Fonts(bool(foreign) or lettered_logo, False, list(dict.fromkeys(file.parent for file in files)))


def _describe(document: "Document") -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, str):
            return printable(value)
        if isinstance(value, Cell):
            marks = {name: mark for name in ("swatch", "bar", "fill") if (mark := getattr(value, name)) is not None}
            return {"text": printable(value.text), "strong": value.strong, **marks}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, Chart):
            picture = document.pictures[value.name]
            key = [(printable(entry.label), swatch(entry)) for entry in picture.key]
            return fields(value, "draw") | {"svg": picture.svg, "key": key}
        if isinstance(value, Explorer):
            colours = {printable(asset): colour for asset, colour in value.colours.items()}
            return fields(value, "stops") | {"colours": colours}
        return fields(value) if dataclasses.is_dataclass(value) else value

    def fields(value: Any, *without: str) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(value) if field.name not in without]
        return {"kind": getattr(value, "kind", ""), **{name: plain(getattr(value, name)) for name in names}}

    return fields(document, "logo") | {"logo": document.logo is not None}
