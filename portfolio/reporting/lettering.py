"""Fonts for any script: ours for Latin, Greek and Cyrillic, matplotlib's for Arabic and Hebrew, else the system's."""

import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import FontEntry, findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font

from portfolio.reporting.resources import FONTS

OWN = [FONTS / f"SourceSans3-{weight}.otf" for weight in ("Regular", "Semibold")]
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
    # If its list of fonts is out of date, matplotlib starts a new one now, and not after ours are on the old one.
    fontManager.findfont("DejaVu Sans")
    # Each passes for regular, since matplotlib complains of a stand-in that comes only in another weight.
    entries = [FontEntry(fname=str(file), name=_font(file).family_name, weight=400, size="scalable") for file in files]
    fontManager.ttflist += [entry for entry in entries if entry not in fontManager.ttflist]
    return [entry.name for entry in entries]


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
