"""A document as a PDF, set by Typst.

The template is fixed and reads the content as JSON, so no text of the user's is ever parsed as Typst.
"""

import dataclasses
import json
import re
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typst

from portfolio.errors import InputError
from portfolio.reporting.content import Cell, Chart, Explorer
from portfolio.reporting.resources import FONTS, TEMPLATES
from portfolio.reporting.swatches import swatch
from portfolio.reporting.text import printable

if TYPE_CHECKING:
    from portfolio.reporting.document import Document

# Anything but Latin, Greek and Cyrillic letters and common signs. Only then are the system's fonts searched.
_OTHER_SCRIPT = re.compile("[^\x00-\u052f\u1e00-\u22ff]")


def render_pdf(document: "Document") -> bytes:
    content = json.dumps(_describe(document), ensure_ascii=False)
    files = {"main.typ": (TEMPLATES / "report.typ").read_bytes(), "content.json": content.encode()}
    if document.logo:
        files["logo"] = document.logo.content
    fonts = typst.Fonts(bool(_OTHER_SCRIPT.search(content)), False, [FONTS, _matplotlib_fonts()])
    try:
        return typst.compile(files, font_paths=fonts, format="pdf")  # type: ignore[call-overload]
    except typst.TypstError as error:
        if document.logo and re.search("image|svg", error.message, re.IGNORECASE):
            raise InputError(
                f"report.logo: {document.logo.path} is damaged ({error.message}); save it again"
            ) from error
        raise


def _matplotlib_fonts() -> Path:
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    return Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"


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
