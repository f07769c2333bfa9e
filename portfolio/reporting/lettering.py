"""Fonts for any script: ours for Latin, Greek and Cyrillic, matplotlib's for Arabic and Hebrew, else the system's."""

import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font

from portfolio.reporting.resources import FONTS

OWN = sorted(FONTS.glob("*.otf"))
SECOND = [Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{weight}.ttf") for weight in ("", "-Bold")]


def foreign(text: str) -> frozenset[str]:
    """The characters that need one of the system's fonts."""
    visible = {letter for letter in set(text) if not letter.isascii() and unicodedata.category(letter)[0] in "LNPS"}
    return frozenset(letter for letter in visible if not (_has(OWN[0], letter) or _has(SECOND[0], letter)))


@cache
def system_fonts(letters: frozenset[str]) -> tuple[tuple[Path, ...], str]:
    """Font files that have these letters between them, and the letters that none has."""
    files, wanted = [], set(letters)
    for file in _installed() if wanted else ():
        try:
            font = FT2Font(str(file))
        except (OSError, RuntimeError):
            continue
        if found := {letter for letter in wanted if font.scalable and font.get_char_index(ord(letter))}:
            files.append(file)
            wanted -= found
        if not wanted:
            break
    return tuple(files), "".join(sorted(wanted))


def families(files: Iterable[Path]) -> list[str]:
    """Make these fonts known to matplotlib, and return their names."""
    return [_register(file) for file in files]


@cache
def _register(file: Path) -> str:
    fontManager.addfont(file)
    return _font(file).family_name


def _installed() -> list[Path]:
    """Plain sans-serif fonts first."""

    def fanciness(file: Path) -> tuple[int, bool, str]:
        name = file.name.lower()
        styles = sum(word in name for word in ("bold", "black", "light", "thin", "italic", "oblique", "serif"))
        return styles, "regular" not in name, name

    return sorted(map(Path, findSystemFonts()), key=fanciness)


@cache
def _font(file: Path) -> FT2Font:
    return FT2Font(str(file))


def _has(file: Path, letter: str) -> bool:
    return bool(_font(file).get_char_index(ord(letter)))
