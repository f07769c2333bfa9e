"""Counts and lists as they stand in a sentence."""

from collections.abc import Iterable


def counted(how_many: int, noun: str, plural: str = "") -> str:
    """`1 asset`, `2,000 assets`."""
    return f"{how_many:,} {noun if how_many == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """`A, B and C`, or past `most` of them, `A, B and 7 more`."""
    words = list(map(str, items))
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return "".join(words) if len(words) < 2 else f"{', '.join(words[:-1])} {last} {words[-1]}"
