"""From market data to moments."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from portfolio.errors import InputError
from portfolio.estimation.moments import Moments
from portfolio.estimation.selection import select_window
from portfolio.estimation.settings import Estimate
from portfolio.market.data import MarketData

if TYPE_CHECKING:
    from portfolio.estimation.settings import Choice, Estimator
    from portfolio.estimation.window import Window

_DEFAULTS = Estimate()


def estimate(data: MarketData, settings: Estimate = _DEFAULTS) -> Moments:
    """The annual mean and covariance at the end of `data`, from its last `settings.lookback` returns.

    An asset with too little history, or one that has stopped trading, is left out and named in the warnings.
    """
    if not isinstance(data, MarketData):
        raise InputError(
            f"estimate needs MarketData, not a {type(data).__name__}; "
            "make it with MarketData.from_prices, MarketData.from_returns or load"
        )
    if not isinstance(settings, Estimate):
        raise InputError(f"estimate's settings must be such as Estimate(covariance='oas'), not {settings!r}")
    if data.given is None:
        return estimate_window(select_window(data, settings))
    mean, covariance, rounding = data.given
    unused = (
        [] if settings == _DEFAULTS else ["[estimate] has no effect: data.mean and data.covariance are used as given"]
    )
    return Moments(mean, covariance, rounding=rounding, periods_per_year=data.periods_per_year, warnings=unused)


def estimate_window(window: Window) -> Moments:
    settings = window.settings
    covariance = _estimator("covariances", settings.covariance)(window)
    if callable(settings.covariance):
        covariance = _checked(window, settings.covariance, covariance=covariance).covariance_array
    window.covariance = covariance
    mean = _estimator("means", settings.mean)(window)
    if callable(settings.mean):
        mean = _checked(window, settings.mean, mean=mean).mean_array
    elif settings.views and settings.mean != "black-litterman":
        window.warnings.append('estimate.views have no effect unless estimate.mean is "black-litterman"')
    if not np.isfinite(mean.sum() + covariance.trace()):
        raise InputError(f"the returns up to {window.data.days[-1]} are too large to estimate from; check the prices")
    return Moments.trusted(
        window.assets,
        mean,
        covariance,
        scenarios=window.values,
        benchmark=window.benchmark,
        periods_per_year=window.periods_per_year,
        left_out=window.left_out,
        warnings=window.warnings,
    )


def _estimator(package: str, choice: Choice) -> Estimator:
    return choice if callable(choice) else _built_in(package, choice)


@cache
def _built_in(package: str, choice: str) -> Estimator:
    """Each estimator is the function of its own name in the module of its own name."""
    name = choice.replace("-", "_")
    return getattr(import_module(f"portfolio.estimation.{package}.{name}"), name)


def _checked(window: Window, estimator: Estimator, **result: Any) -> Moments:
    """Put the `mean` or `covariance` from a user's estimator through the checks of `Moments`, in the window's order."""
    size = len(window.assets)
    parts = {"mean": np.zeros(size), "covariance": np.eye(size), **result}
    try:
        checked = Moments(_in_order(parts["mean"], window.assets), parts["covariance"], rounding=0.0)
    except InputError as error:
        raise InputError(f"the estimator {getattr(estimator, '__name__', estimator)}: {error}") from error
    window.warnings.extend(checked.warnings)
    return checked


def _in_order(mean: Any, assets: pd.Index) -> pd.Series:
    if isinstance(mean, pd.Series | dict):
        mean = pd.Series(mean)
        if len(mean) == len(assets) and mean.index.is_unique:
            return mean.reindex(assets)
    elif np.shape(mean) == (len(assets),):
        return pd.Series(mean, assets)
    raise InputError(f"the mean must have one number for each of the {len(assets)} assets of the window")
