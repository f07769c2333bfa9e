"""A document as one web page."""

from base64 import b64encode
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from portfolio.reporting.charts.render import Picture
from portfolio.reporting.colours import NAVY, OTHER
from portfolio.reporting.content import Cell, Column, Explorer
from portfolio.reporting.resources import FONTS, TEMPLATES
from portfolio.reporting.swatches import swatch
from portfolio.reporting.text import printable

if TYPE_CHECKING:
    from portfolio.reporting.document import Document


# Text longer than this may break anywhere, and gets room that would otherwise go to figures or bars.
WORDY = 22


def render_html(document: "Document") -> str:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html").render(
        document=document,
        pictures=document.pictures,
        logo=document.logo and _data_url(document.logo.content, document.logo.media_type),
        fonts={400: _font("Regular"), 600: _font("Semibold")},
        style=_resource("report.css"),
        script=_resource("report.js"),
        other_colour=OTHER,
        swatch=lambda entry: Markup(swatch(entry)),
        cell=_cell,
        bar=_bar,
        wordy=lambda explorer: any(len(asset) > 12 for asset in explorer.colours),
        explorer_data=_explorer_data,
    )


def _resource(name: str) -> Markup:
    return Markup((TEMPLATES / name).read_text(encoding="utf-8"))


def _font(weight: str) -> Markup:
    return _data_url((FONTS / f"SourceSans3-{weight}.ttf.woff2").read_bytes(), "font/woff2")


def _data_url(content: bytes, media_type: str) -> Markup:
    return Markup(f"data:{media_type};base64,{b64encode(content).decode()}")


def _cell(cell: Cell, column: Column) -> Markup:
    """Built here and not in the template, which would take three times as long over thousands of cells."""
    inner = str(escape(printable(cell.text)))
    if cell.strong:
        inner = f"<b>{inner}</b>"
    if cell.swatch:
        inner = f'<i class="dot" style="background:{cell.swatch}"></i>{inner}'
    if cell.bar is not None:
        bar = _bar(cell.bar, cell.fill or NAVY)
        inner = f'<span class="barred"><span class="bar">{bar}</span><span>{inner}</span></span>'
    attributes = "" if column.numeric else ' class="text wordy"' if len(cell.text) > WORDY else ' class="text"'
    if cell.value is not None:
        attributes += f' data-value="{cell.value:.10g}"'
    if cell.fill and cell.bar is None:
        attributes += f' style="background:{cell.fill}"'
    return Markup(f"<td{attributes}>{inner}</td>")


def _bar(length: float, colour: str) -> Markup:
    hollow = ' class="hollow"' if length < 0 else ""
    return Markup(f'<i{hollow} style="width:{abs(length):.1%};color:{colour}"></i>')


def _explorer_data(explorer: Explorer, picture: Picture) -> dict[str, Any]:
    """What the script needs to show any stop. Assets are numbered, to keep the page small."""
    stops = [*explorer.stops, explorer.opening]
    assets = list(dict.fromkeys(asset for stop in stops for asset, _, _ in stop.weights))
    numbers = {asset: number for number, asset in enumerate(assets)}
    places = picture.place.transform([(stop.volatility, stop.expected_return) for stop in stops]).round(5).tolist()
    *along, opening = (
        {
            "title": stop.title,
            "place": place,
            "figures": stop.figures,
            "weights": [(numbers[asset], text, round(weight, 4)) for asset, text, weight in stop.weights],
        }
        for stop, place in zip(stops, places, strict=True)
    )
    colours = [explorer.colours.get(asset, OTHER) for asset in assets]
    return {"assets": assets, "colours": colours, "stops": along, "opening": opening}
