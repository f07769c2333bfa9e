"""The `[estimate]` settings."""

import math
import re
from collections.abc import Callable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from msgspec.structs import force_setattr

from portfolio.errors import InputError, suggest
from portfolio.settings import Settings

MEANS = ("historical", "exponential", "james-stein", "capm", "black-litterman")
COVARIANCES = ("ledoit-wolf", "sample", "oas", "constant-correlation", "exponential", "factor")

if TYPE_CHECKING:
    from portfolio.estimation.window import Window

    # An annual mean vector or covariance matrix: an array in the order of `window.assets`, or labelled by asset.
    Estimator = Callable[[Window], Any]
    Choice = str | Estimator
else:
    Choice = str  # All that a config file can hold.

_DURATION = re.compile(r"(\d+(?:\.\d+)?) *(y|m|w)", re.IGNORECASE)
_UNITS_PER_YEAR = {"y": 1, "m": 12, "w": 52}


class View(Settings, frozen=True):
    """A Black–Litterman view: `asset` returns `expected_return` a year, or beats `over` by that much.

    A list stands for its assets in equal parts, and a table for them in the proportions given.
    """

    asset: str | tuple[str, ...] | dict[str, float]
    expected_return: float
    over: str | tuple[str, ...] | dict[str, float] | None = None
    confidence: float = 0.5

    def __post_init__(self) -> None:
        if not (_is_number(self.confidence) and 0 <= self.confidence <= 1):
            raise InputError(f"a view's confidence is {self.confidence!r}; give a fraction from 0 to 1 (0.6 for 60%)")
        if not (_is_number(self.expected_return) and abs(self.expected_return) <= 1):
            raise InputError(
                f"a view's expected_return is {self.expected_return!r}; give a fraction a year from -1 to 1 "
                "(0.08 for 8%)"
            )
        force_setattr(self, "asset", _side(self.asset))
        if self.over is not None:
            force_setattr(self, "over", _side(self.over))


def _side(given: Any) -> str | tuple[str, ...] | dict[str, float]:
    if not hasattr(given, "__len__") or not len(given):
        raise InputError("a view names no asset; give a name, a list of names or a table of proportions")
    if not hasattr(given, "items"):
        return given if isinstance(given, str) else tuple(map(str, given))
    if not all(_is_number(share) and 0 < share < math.inf for _, share in given.items()):
        raise InputError("a view's proportions must be above 0; put the assets that it is against in `over`")
    return {str(name): float(share) for name, share in given.items()}


class Estimate(Settings, frozen=True):
    """How past returns become an annual mean and covariance. From Python, either may be a function of a `Window`."""

    mean: Choice = "historical"
    covariance: Choice = "ledoit-wolf"
    lookback: int | str = 756
    min_history: int | str | None = None
    max_gap: int | None = None
    half_life: float | str = "6m"
    factors: int = 3
    views: tuple[View, ...] = ()
    market_weights: str | dict[str, float] | None = None
    market_risk_aversion: float = 2.5

    def __post_init__(self) -> None:
        _check_choice("mean", self.mean, MEANS)
        _check_choice("covariance", self.covariance, COVARIANCES)
        if self.lookback != "all":
            _check_length("lookback", self.lookback, least=2, also=', or "all"')
        if self.min_history is not None:
            _check_length("min_history", self.min_history, least=2)
        if self.max_gap is not None and not (isinstance(self.max_gap, Integral) and self.max_gap >= 0):
            raise InputError(f"estimate.max_gap is {self.max_gap!r}; give a whole number of rows, 0 or more")
        if not 0 < _periods("half_life", self.half_life, 1.0) < math.inf:
            raise InputError(f'estimate.half_life is {self.half_life!r}; give a number above 0, or a time such as "6m"')
        if not (isinstance(self.factors, Integral) and self.factors >= 1):
            raise InputError(f"estimate.factors is {self.factors!r}; give a whole number, 1 or more")
        if not (_is_number(self.market_risk_aversion) and 0 < self.market_risk_aversion < math.inf):
            raise InputError(f"estimate.market_risk_aversion is {self.market_risk_aversion!r}; give a number above 0")
        if not (isinstance(self.views, list | tuple) and all(isinstance(view, View) for view in self.views)):
            raise InputError("estimate.views must be a list of View, such as [View('AAPL', 0.1, confidence=0.6)]")
        force_setattr(self, "views", tuple(self.views))
        if not isinstance(self.market_weights, str | None):
            force_setattr(self, "market_weights", {str(name): size for name, size in dict(self.market_weights).items()})

    def lookback_periods(self, periods_per_year: float) -> int | None:
        """How many returns the estimate uses; None for all there are."""
        if self.lookback == "all":
            return None
        periods = round(_periods("lookback", self.lookback, periods_per_year))
        if periods < 2:
            raise InputError(
                f"estimate.lookback {self.lookback!r} is under 2 returns at {periods_per_year:g} a year; lengthen it"
            )
        return periods

    def min_history_periods(self, periods_per_year: float, rows: int) -> int:
        """How many returns an asset needs in a window of `rows`: by default a year's, or half the window if less."""
        if self.min_history is None:
            wanted = min(max(round(periods_per_year), 24), rows // 2)
        else:
            wanted = round(_periods("min_history", self.min_history, periods_per_year))
        return max(wanted, 2)

    def max_gap_periods(self, periods_per_year: float) -> int:
        """How many rows an asset may go without a price and still count as trading: by default two weeks' worth."""
        return max(round(periods_per_year / 26), 1) if self.max_gap is None else self.max_gap

    def half_life_periods(self, periods_per_year: float) -> float:
        return _periods("half_life", self.half_life, periods_per_year)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _check_choice(key: str, choice: object, names: tuple[str, ...]) -> None:
    if callable(choice):
        return
    if not isinstance(choice, str):
        raise InputError(f"estimate.{key} must be a name or a function of a Window, not a {type(choice).__name__}")
    if choice not in names:
        raise InputError(f"estimate.{key} is {choice!r}, not one of {', '.join(names)}{suggest(choice, names)}")


def _check_length(key: str, length: object, *, least: int, also: str = "") -> None:
    if isinstance(length, str):
        duration = _DURATION.fullmatch(length.strip())
        valid = duration is not None and float(duration[1]) > 0
    else:
        valid = isinstance(length, Integral) and int(length) >= least
    if not valid:
        raise InputError(
            f'estimate.{key} is {length!r}; give a number of returns ({least} or more), a time such as "3y", "6m" or '
            f'"26w"{also}'
        )


def _periods(key: str, length: float | str, periods_per_year: float) -> float:
    if _is_number(length):
        return float(length)
    duration = _DURATION.fullmatch(str(length).strip())
    if duration is None:
        raise InputError(
            f'estimate.{key} is {length!r}; give a number of returns, or a time such as "3y", "6m" or "26w"'
        )
    return float(duration[1]) * periods_per_year / _UNITS_PER_YEAR[duration[2].lower()]
