"""The rules of a mandate: the types behind `[constraints]`. Every weight is a fraction of the portfolio's value."""

import math
from numbers import Integral

from msgspec.structs import force_setattr, replace

from portfolio.allocation.values import ByAsset, by_asset, names, number, number_or_table
from portfolio.errors import InputError
from portfolio.settings import Settings


class Limit(Settings, frozen=True):
    """min ≤ Σ coefficient · weight ≤ max.

    `assets` is a list (each counts once) or a table of coefficients. Without it, `name` is looked up in the assets
    table: a label, a column of numbers, or a column of labels (each of which then gets the limit). `column` says
    where to look.
    """

    name: str
    assets: tuple[str, ...] | ByAsset | None = None
    min: float | None = None
    max: float | None = None
    column: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a limit needs a name, not {self.name!r}")
        place = f"limit {self.name!r}"
        if self.min is None and self.max is None:
            raise InputError(f"{place} has neither min nor max; give one or both")
        if self.min is not None:
            force_setattr(self, "min", _side(f"min of {place}", self.min, -math.inf))
        if self.max is not None:
            force_setattr(self, "max", _side(f"max of {place}", self.max, math.inf))
        if self.assets is None:
            return
        if self.column is not None:
            raise InputError(f"{place} has both assets and column; keep one")
        read = by_asset if hasattr(self.assets, "items") else names
        force_setattr(self, "assets", read(f"assets of {place}", self.assets))
        if not self.assets:
            raise InputError(f"{place} has no assets; list some, or leave `assets` out to use the assets table")


class Constraints(Settings, frozen=True):
    """By default: fully invested, weights in [0, 1], and nothing else.

    In a table of bounds, the key `default` stands for the assets not named. The weights add up to `budget`, less a cash
    holding between `min_cash` and `max_cash`. `benchmark` is a table of weights, "equal", or a column of the assets
    table; without it, tracking error is measured against the index that came with the data.
    """

    min_weight: float | ByAsset = 0.0
    max_weight: float | ByAsset = 1.0
    limits: tuple[Limit, ...] = ()
    budget: float = 1.0
    min_cash: float = 0.0
    max_cash: float | None = None
    max_leverage: float | None = None
    max_turnover: float | None = None
    frozen: tuple[str, ...] = ()
    max_assets: int | None = None
    min_holding: float = 0.0
    max_tracking_error: float | None = None
    benchmark: ByAsset | str | None = None

    def __post_init__(self) -> None:
        force_setattr(self, "min_weight", _bound("min_weight", self.min_weight, -math.inf))
        force_setattr(self, "max_weight", _bound("max_weight", self.max_weight, math.inf))
        force_setattr(self, "budget", number("budget", self.budget))
        force_setattr(self, "min_cash", number("min_cash", self.min_cash))
        force_setattr(self, "min_holding", number("min_holding", self.min_holding, 0))
        if self.max_cash is not None:
            force_setattr(self, "max_cash", number("max_cash", self.max_cash))
        for name in ("max_leverage", "max_turnover", "max_tracking_error"):
            if (value := getattr(self, name)) is not None:
                force_setattr(self, name, number(name, value, 0))
        if self.max_assets is not None:
            force_setattr(self, "max_assets", _count("max_assets", self.max_assets))
        if type(self.frozen) is not tuple or self.frozen:
            force_setattr(self, "frozen", names("frozen", self.frozen))
        if self.limits != ():
            force_setattr(self, "limits", _limits(self.limits))
        if not isinstance(self.benchmark, str | None):
            force_setattr(self, "benchmark", by_asset("benchmark", self.benchmark))

    @property
    def is_convex(self) -> bool:
        return self.max_assets is None and not self.min_holding

    def convex(self) -> "Constraints":
        """The same without `max_assets` and `min_holding`, which a frontier cannot honour."""
        return replace(self, max_assets=None, min_holding=0.0)


def _side(name: str, value: float, open_end: float) -> float:
    """A limit may be infinite only in the direction that limits nothing."""
    return open_end if isinstance(value, float) and value == open_end else number(name, value)


def _bound(name: str, bound: object, open_end: float) -> float | ByAsset:
    checked = number_or_table(name, bound, finite=False)
    if isinstance(checked, dict):
        for asset, value in checked.items():
            _side(f"{name} of {asset}", value, open_end)
        return checked
    return _side(name, checked, open_end)


def _count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def _limits(limits: object) -> tuple[Limit, ...]:
    if not isinstance(limits, list | tuple) or not all(isinstance(limit, Limit) for limit in limits):
        raise InputError("limits must be a list of Limit, such as [Limit('Technology', ['AAPL', 'MSFT'], max=0.25)]")
    return tuple(limits)
