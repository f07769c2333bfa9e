"""The templates and fonts that ship with the package, and the user's logo."""

from dataclasses import dataclass
from pathlib import Path

from portfolio.errors import InputError

TEMPLATES = Path(__file__).with_name("templates")
FONTS = Path(__file__).with_name("fonts")
FONT = "Source Sans 3"

_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}


@dataclass(frozen=True)
class Logo:
    path: str
    content: bytes
    media_type: str


def read_logo(path: str | None) -> Logo | None:
    if not path:
        return None
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"report.logo: cannot read {path} ({error.strerror}); correct the path") from error
    for signature, media_type in _SIGNATURES.items():
        if content.startswith(signature):
            return Logo(path, content, media_type)
    if b"<svg" in content[:4096]:
        return Logo(path, content, "image/svg+xml")
    raise InputError(f"report.logo: {path} is not a PNG, JPEG, GIF or SVG picture; save it as one of those")
