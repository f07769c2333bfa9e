"""Laying `section.key = value` over a table of settings that has not been decoded yet."""

import re
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from portfolio.config.schema import default, keys, to_table, variants
from portfolio.errors import InputError, suggest

SOURCES = {
    "prices": (),
    "returns": ("percent",),
    "tickers": (),
    "mean": ("covariance",),
    "covariance": ("mean",),
}
_KEY_PART = re.compile(r""""([^"]*)"|'([^']*)'|([^.]+)""")


class Typed(str):
    """A value as typed on the command line. The type of its setting decides how it is read."""


@dataclass(frozen=True, slots=True)
class Override:
    """A value that does not come from the file. A path in it is relative to `folder`."""

    value: Any
    folder: Path


def overlay(table: dict[str, Any], overrides: Mapping[str, Any], root: type, folder: Path | None) -> dict[str, Any]:
    """A copy of `table` with the overrides in it, marked as such unless `folder` is None."""
    changes = dict(_changes(overrides))
    table = dict(table)
    _drop_other_sources(table, changes)
    _drop_other_kinds(table, changes, root)
    for path, value in changes.items():
        table = _with_limit(table, path)
        table = _with_value(table, path, value if folder is None else Override(value, folder), ())
    return table


def _changes(overrides: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """A table given for a whole section changes the keys that it names; a settings object replaces them all."""
    for key, value in overrides.items():
        path = tuple((match[1] or match[2] or match[3] or "").strip() for match in _KEY_PART.finditer(key))
        if not path:
            raise InputError("an override has no key; write section.key=value")
        if len(path) == 1 and isinstance(value, Mapping):
            yield from (((*path, inner), to_table(item, defaults=False)) for inner, item in value.items())
        else:
            yield path, to_table(value, defaults=False)


def _drop_other_sources(table: dict[str, Any], changes: Mapping[tuple[str, ...], Any]) -> None:
    chosen = [name for name in SOURCES if changes.get(("data", name)) not in (None, "")]
    if chosen and isinstance(table.get("data"), dict):
        kept = {key for name in chosen for key in (name, *SOURCES[name])}
        dropped = {key for name, companions in SOURCES.items() for key in (name, *companions)} - kept
        table["data"] = {key: value for key, value in table["data"].items() if key not in dropped}


def _drop_other_kinds(table: dict[str, Any], changes: Mapping[tuple[str, ...], Any], root: type) -> None:
    """A new kind keeps the keys that it shares with the old one, but for `target`, whose unit changes."""
    for section, field in keys(root).items():
        if (section, "kind") not in changes or not isinstance(table.get(section), dict):
            continue
        kinds = variants(field.type)
        old = kinds.get(str(table[section].get("kind")), type(default(field)))
        new = kinds.get(str(changes[section, "kind"]).strip("\"' "))
        if new is not None and new is not old:
            known = {key for kind in kinds.values() for key in keys(kind)}
            shared = keys(new).keys() - {"target"}
            table[section] = {key: value for key, value in table[section].items() if key in shared or key not in known}


def _with_limit(table: dict[str, Any], path: tuple[str, ...]) -> dict[str, Any]:
    """`constraints.limits.NAME.key` starts a new limit where none has that name."""
    if len(path) < 4 or path[:2] != ("constraints", "limits") or path[2].isdecimal():
        return table
    limits = _bare(section.get("limits", [])) if isinstance(section := _bare(table.get(path[0], {})), dict) else None
    if not isinstance(limits, list) or path[2] in _names(limits):
        return table
    return _with_value(table, path[:2], [*limits, {"name": path[2]}], ())


def _bare(value: Any) -> Any:
    return value.value if isinstance(value, Override) else value


def _names(entries: list[Any]) -> list[Any]:
    return [entry.get("name") if isinstance(entry, dict) else None for entry in entries]


def _with_value(container: Any, path: tuple[str, ...], value: Any, walked: tuple[str, ...]) -> Any:
    if not path:
        return value
    container = _bare(container)
    if container is None:
        container = {}
    if isinstance(container, Typed) and container.startswith(("[", "{")):
        raise InputError(f"{'.'.join(walked)} is set both whole and in part; give it once")
    if not isinstance(container, dict | list):
        container = {"default": container}  # One number for all assets becomes a table with an exception.
    container = copy(container)
    key: Any = path[0] if isinstance(container, dict) else _position(container, path[0], walked)
    inner = container.get(key) if isinstance(container, dict) else container[key]
    container[key] = _with_value(inner, path[1:], value, (*walked, path[0]))
    return container


def _position(entries: list[Any], part: str, walked: tuple[str, ...]) -> int:
    """An entry of a list is picked by its `name`, or by its number from 1."""
    names = _names(entries)
    if part in names:
        return names.index(part)
    if part.isdecimal() and 1 <= int(part) <= len(entries):
        return int(part) - 1
    raise InputError(
        f"{'.'.join(walked)} has no entry {part!r}: pick one by its name or by its number from 1 to {len(entries)}"
        f"{suggest(part, filter(None, names))}"
    )
