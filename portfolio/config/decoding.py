"""From the tables of a config file to settings types, with errors that name the file, the key and the remedy."""

import math
import os
import tomllib
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import msgspec

from portfolio.config.overrides import Override, Typed
from portfolio.config.schema import Form, default, forms, keys, variants
from portfolio.config.toml import joined_keys, parse_toml
from portfolio.errors import InputError, suggest
from portfolio.market.source import names_a_file

_NO_MATCH: Any = object()
# In "data\new.csv" TOML reads \n as a line break. No path holds such a character, so it was a Windows separator.
_UNESCAPED = str.maketrans({"\b": "\\b", "\t": "\\t", "\n": "\\n", "\f": "\\f", "\r": "\\r"})


@dataclass(frozen=True, slots=True)
class Place:
    """Where a value stands: under which keys, in which file (None for an override), relative to which folder."""

    path: tuple[str, ...]
    file: Path | None
    folder: Path
    root: Any = None

    @property
    def key(self) -> str:
        return ".".join(self.path)

    def at(self, key: object) -> "Place":
        return replace(self, path=(*self.path, str(key)))

    def error(self, message: str) -> InputError:
        return InputError(message if self.file is None else f"{self.file}: {message}")


def decode(value: Any, annotation: Any, place: Place, usual: Any = None) -> Any:
    """`value` as the type `annotation`. `usual` is the setting's default, which decides a missing `kind`."""
    allowed = forms(annotation)
    value, place = _unwrapped(value, place)
    if isinstance(value, Typed):
        value = _read_typed(str(value), allowed)
    if callable(value):
        return value
    if isinstance(value, dict) and variants(annotation):
        return _decode_settings(value, annotation, replace(place, root=place.root or annotation), usual)
    for matcher in (_exactly, _leniently):
        for form in allowed:
            if (decoded := matcher(value, form, place)) is not _NO_MATCH:
                return decoded
    raise _wrong_type(value, allowed, place)


def _unwrapped(value: Any, place: Place) -> tuple[Any, Place]:
    if isinstance(value, Override):
        return value.value, replace(place, file=None, folder=value.folder)
    return value, place


def _read_typed(text: str, allowed: tuple[Form, ...]) -> Any:
    """Command-line text is TOML where its setting takes that, and else the text itself or a list split at commas."""
    kinds = {form.kind for form in allowed}
    wants_names = str in kinds or tuple in kinds
    if any(form.is_path for form in allowed) and (os.path.exists(text) or not text.startswith(("[", '"', "'"))):
        return text
    with suppress(tomllib.TOMLDecodeError):
        value = parse_toml(f"value = {text}")["value"]
        if isinstance(value, str | list | dict) or not wants_names or kinds & {type(value), float}:
            return value
    if text.startswith("{"):
        return text
    if (tuple in kinds or Any in kinds) and (text.startswith("[") or "," in text):
        return [Typed(part.strip()) for part in text.removeprefix("[").removesuffix("]").split(",") if part.strip()]
    return {"true": True, "false": False}.get(text.lower(), text) if bool in kinds else _number_or_text(text, kinds)


def _number_or_text(text: str, kinds: set[Any]) -> float | str:
    if float in kinds:
        with suppress(ValueError):
            return float(text)
    return text


def _exactly(value: Any, form: Form, place: Place) -> Any:
    if form.kind is Any:
        return _untyped(value, place)
    if form.kind is tuple and isinstance(value, list):
        return tuple(decode(item, form.item, place.at(number)) for number, item in enumerate(value, 1))
    if form.kind is dict and isinstance(value, dict):
        numbers = not any(inner.kind in (dict, Any) or inner.is_settings for inner in forms(form.item))
        entries = joined_keys(value) if numbers else value.items()
        return {str(name): decode(item, form.item, place.at(name)) for name, item in entries}
    if type(value) is not form.kind or (form.choices and value not in form.choices):
        return _NO_MATCH
    if isinstance(value, float) and math.isnan(value):
        return _NO_MATCH
    is_path = names_a_file(value) if form.is_path == "maybe" else form.is_path
    return _resolved(value, place.folder) if is_path else value


def _leniently(value: Any, form: Form, place: Place) -> Any:
    """The conversions that cannot change what was meant."""
    given = type(value)
    if form.kind is float and given is int:
        return float(value)
    if form.kind is int and given is float and value.is_integer():
        return int(value)
    if form.kind is date and isinstance(value, datetime):
        return value.date()
    if form.kind is date and given is str:
        with suppress(ValueError):
            return date.fromisoformat(value.strip())
    if form.kind is str and (given is int or isinstance(value, date)):
        return _exactly(str(value.date() if isinstance(value, datetime) else value), form, place)
    if form.kind is tuple and (given is str or (given is dict and variants(form.item))):
        return (decode(value, form.item, place),)
    return _NO_MATCH


def _untyped(value: Any, place: Place) -> Any:
    if isinstance(value, dict):
        return {key: decode(item, Any, place.at(key)) for key, item in value.items()}
    return [decode(item, Any, place) for item in value] if isinstance(value, list) else value


def _resolved(text: str, folder: Path) -> str:
    path = folder / os.path.expanduser(text.translate(_UNESCAPED))
    if "\\" in str(path) and not os.path.exists(path):
        path = folder / os.path.expanduser(text.translate(_UNESCAPED).replace("\\", "/"))
    return str(path)


def _decode_settings(table: dict[str, Any], annotation: Any, place: Place, usual: Any) -> Any:
    table = dict(table)
    kinds = variants(annotation)
    settings = kinds[None] if None in kinds else _chosen_kind(table.pop("kind", None), kinds, place, usual)
    known = keys(settings)
    for key, value in table.items():
        if key not in known:
            raise _unknown_key(key, settings, kinds, _unwrapped(value, place)[1])
    arguments = {}
    for key, field in known.items():
        value = table.get(key)
        if _is_unset(value, field.type):
            value = _stand_in(field, settings, place.at(key))
        if value is not None:
            arguments[field.name] = decode(value, field.type, place.at(key), None if field.required else default(field))
    try:
        return settings(**arguments)
    except InputError as error:
        message = str(error)
        overridden = any(isinstance(value, Override) and key in message for key, value in table.items())
        named = place.key in message or not place.path
        raise (replace(place, file=None) if overridden else place).error(
            message if named else f"in {place.key}, {message}"
        ) from error


def _is_unset(value: Any, annotation: Any) -> bool:
    value = value.value if isinstance(value, Override) else value
    if not isinstance(value, str):
        return value is None
    takes_text = any(form.kind is str and not form.is_path for form in forms(annotation))
    return value == "" and (isinstance(value, Typed) or not takes_text)


def _stand_in(field: msgspec.structs.FieldInfo, settings: type[msgspec.Struct], place: Place) -> Any:
    """What to decode for a key that was left out, so that default paths are relative to the file too."""
    if variants(field.type) and field.default is not None:
        return {}
    if field.required:
        kind = settings.__struct_config__.tag
        needed = " or ".join(form.describe() for form in forms(field.type))
        raise place.error(f"{place.key} is missing; {f'the kind {kind!r} needs it, so ' if kind else ''}give {needed}")
    return field.default if any(form.is_path for form in forms(field.type)) and isinstance(field.default, str) else None


def _chosen_kind(kind: Any, kinds: dict[Any, type[msgspec.Struct]], place: Place, usual: Any) -> type[msgspec.Struct]:
    if _is_unset(kind, None):
        return type(usual)
    name = decode(kind, str, place.at("kind"))
    if name not in kinds:
        raise _unwrapped(kind, place)[1].error(
            f"{place.key}.kind is {name!r}, not one of {', '.join(kinds)}{suggest(name, kinds)}"
        )
    return kinds[name]


def _unknown_key(key: str, settings: type[msgspec.Struct], kinds: dict[Any, Any], place: Place) -> InputError:
    full = place.at(key).key
    if owners := [f'"{kind}"' for kind, other in kinds.items() if key in keys(other)]:
        return place.error(
            f'{full} does not apply to the kind "{settings.__struct_config__.tag}"; remove it, '
            f"or set {place.key}.kind to {' or '.join(owners)}"
        )
    homes = [section for section, field in keys(place.root).items() if key in _all_keys(field.type)]
    if homes:
        return place.error(f"unknown key {full}; it belongs under {' or '.join(f'[{home}]' for home in homes)}")
    known = (
        _all_keys(settings) if None in kinds else {name: None for kind in kinds.values() for name in _all_keys(kind)}
    )
    remedy = suggest(key, known) or f"; the keys are {', '.join(_all_keys(settings))}"
    return place.error(f"unknown key {full}{remedy}")


def _all_keys(annotation: Any) -> dict[str, None]:
    kinds = variants(annotation)
    tag = ["kind"] if any(kinds) else []
    return dict.fromkeys([*tag, *(key for settings in kinds.values() for key in keys(settings))])


def _wrong_type(value: Any, allowed: tuple[Form, ...], place: Place) -> InputError:
    wanted = " or ".join(dict.fromkeys(form.describe() for form in allowed if form.kind is not type(None)))
    shown = {dict: "a table", list: "a list", bool: str(value).lower(), str: repr(value)}.get(type(value), value)
    remedy = suggest(value, [choice for form in allowed for choice in form.choices])
    if isinstance(value, str) and any(form.kind in (int, float) for form in allowed):
        if value.strip().endswith("%"):
            remedy = "; write a percentage as a fraction: 0.15 for 15%"
        elif isinstance(_number_or_text(value.replace(",", "."), {float}), float):
            remedy = "; write it without quotes, and with a point as the decimal mark"
    return place.error(f"{place.key} is {shown}, but must be {wanted}{remedy}")
