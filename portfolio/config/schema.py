"""What the settings types say about themselves: their keys, the forms that a value may take, and the values held."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import msgspec
from msgspec.structs import FieldInfo


@dataclass(frozen=True, slots=True)
class Form:
    """One member of a union. `kind` is a scalar type, Any, tuple, dict or a settings type."""

    kind: Any
    item: Any = Any
    choices: tuple[Any, ...] = ()
    is_path: bool | Literal["maybe"] = False

    @property
    def is_settings(self) -> bool:
        return isinstance(self.kind, type) and issubclass(self.kind, msgspec.Struct)

    def describe(self) -> str:
        if self.choices:
            return "one of " + ", ".join(f'"{choice}"' for choice in self.choices)
        return "a path" if self.is_path is True else _DESCRIPTIONS.get(self.kind, "a table")


_DESCRIPTIONS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    date: "a date (2020-12-31)",
    tuple: "a list",
}


@cache
def forms(annotation: Any) -> tuple[Form, ...]:
    return tuple(_forms(annotation, is_path=False))


def _forms(annotation: Any, *, is_path: bool | Literal["maybe"]) -> Iterator[Form]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _forms(arguments[0], is_path=(arguments[1].extra or {}).get("path", False))
    elif origin in (Union, UnionType):
        for member in arguments:
            yield from _forms(member, is_path=is_path)
    elif origin is Literal:
        yield Form(type(arguments[0]), choices=arguments)
    elif origin in (tuple, list, Sequence):
        yield Form(tuple, arguments[0])
    elif origin in (dict, Mapping):
        yield Form(dict, arguments[1])
    else:
        yield Form(NoneType if annotation is None else annotation, is_path=is_path)


@cache
def keys(settings: type[msgspec.Struct]) -> dict[str, FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(settings)}


def variants(annotation: Any) -> dict[Any, type[msgspec.Struct]]:
    """The settings types in a union, by their `kind` (None where there is only one and it has no kind)."""
    return {form.kind.__struct_config__.tag: form.kind for form in forms(annotation) if form.is_settings}


def default(field: FieldInfo) -> Any:
    return field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()


def to_table(value: Any, *, defaults: bool) -> Any:
    """Settings as nested dicts and lists: in full for JSON, or without the defaults for decoding again."""
    if isinstance(value, msgspec.Struct):
        tag = value.__struct_config__.tag
        table = {} if tag is None else {"kind": tag}
        for key, field in keys(type(value)).items():
            item = getattr(value, field.name)
            if defaults or field.required or not _is_default(item, field):
                table[key] = to_table(item, defaults=defaults)
        return table
    if hasattr(value, "items"):
        return {key: to_table(item, defaults=defaults) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [to_table(item, defaults=defaults) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if defaults and isinstance(value, date):
        return value.isoformat()
    if defaults and callable(value):
        return getattr(value, "__qualname__", type(value).__qualname__)
    return value


def _is_default(value: Any, field: FieldInfo) -> bool:
    usual = default(field)
    return type(value) is type(usual) and value == usual
