"""The small marks in a chart's key, as SVG for both kinds of document."""

from portfolio.reporting.content import KeyEntry, Mark

_SHAPES: dict[Mark, str] = {
    "line": '<path d="M0 5H14" stroke="{0}" stroke-width="1.8"/>',
    "dashed": '<path d="M0 5H14" stroke="{0}" stroke-width="1.4" stroke-dasharray="5.5 3"/>',
    "dotted": '<path d="M0 5H14" stroke="{0}" stroke-width="1.4" stroke-dasharray="1.4 1.75"/>',
    "area": '<rect x="3" y="1" width="8" height="8" rx="1" fill="{0}"/>',
    "circle": '<circle cx="7" cy="5" r="2.8" fill="{0}"/>',
    "ring": '<circle cx="7" cy="5" r="2.8" fill="white" stroke="{0}" stroke-width="1.2"/>',
    "star": '<path d="M7 0 8.2 3.8H12.2L9 6.1 10.2 9.9 7 7.6 3.8 9.9 5 6.1 1.8 3.8H5.8Z" fill="{0}"/>',
    "diamond": '<path d="M7 1 11 5 7 9 3 5Z" fill="{0}"/>',
    "square": '<rect x="4" y="2" width="6" height="6" fill="{0}"/>',
    "triangle": '<path d="M7 1.5 10.8 8.5H3.2Z" fill="{0}"/>',
}


def swatch(entry: KeyEntry) -> str:
    shape = _SHAPES[entry.mark].format(entry.colour)
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 14 10" aria-hidden="true">{shape}</svg>'
