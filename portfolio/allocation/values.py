"""Checks for the numbers and names that a user types, and their way back into words."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from portfolio.errors import InputError

ByAsset = dict[str, float]


class ByPosition(dict[str, float]):
    """Numbers that came without labels, under 0, 1, …. Unlike a table, they must cover every asset."""


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, finite: bool = True) -> float:
    """`value` as a float within [low, high]."""
    if type(value) is not float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} must be a number, not {value!r}")
        value = float(value)
    if math.isnan(value) or (finite and math.isinf(value)):
        raise InputError(f"{name} must be a finite number, not {value}")
    if not low <= value <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}, not {value:g}")
    return value


def by_asset(name: str, table: Any, low: float = -math.inf, *, finite: bool = True) -> ByAsset:
    """A private copy of a mapping or Series. A plain sequence is labelled 0, 1, …, as assets without names are."""
    if isinstance(table, str) or not isinstance(table, Iterable):
        raise InputError(f"{name} must be a table of numbers by asset, not {table!r}")
    checked: ByAsset = {} if hasattr(table, "items") else ByPosition()
    for label, value in table.items() if hasattr(table, "items") else enumerate(table):
        if str(label) in checked:
            raise InputError(f"{name} names {label} twice; keep one")
        checked[str(label)] = number(f"{name} of {label}", value, low, finite=finite)
    return checked


def number_or_table(name: str, value: Any, low: float = -math.inf, *, finite: bool = True) -> float | ByAsset:
    if type(value) is float or isinstance(value, str) or not isinstance(value, Iterable):
        return number(name, value, low, finite=finite)
    return by_asset(name, value, low, finite=finite)


def names(name: str, labels: Any) -> tuple[str, ...]:
    """Labels as text, each once."""
    if isinstance(labels, str | Mapping) or not isinstance(labels, Iterable):
        raise InputError(f"{name} must be a list of assets, such as ['AAPL'], not {labels!r}")
    return tuple(dict.fromkeys(map(str, labels)))


def percent(value: float, digits: int = 6) -> str:
    return f"{round(100 * value, 10) + 0.0:.{digits}g}%"


def rounded(value: float, direction: int, finest: float = 0.0) -> float:
    """To four digits, up (1) or down (−1), so that a limit which is advised can be typed in and will do."""
    if value == 0 or math.isinf(value):
        return value
    step = max(10.0 ** (math.floor(math.log10(abs(value))) - 3), finest)
    return float(f"{direction * math.ceil(direction * value / step - 1e-9) * step:.12g}")
