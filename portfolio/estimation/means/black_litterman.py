"""Black–Litterman: the returns at which the market portfolio is optimal, moved towards the user's views.

A view with confidence c has the variance (1 − c)/c times the prior's own, so that alone it moves the prior the
fraction c of the way (Idzorek's reading). The scale τ of the prior then cancels.
"""

import numpy as np
import pandas as pd

from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError, suggest
from portfolio.estimation.settings import View
from portfolio.estimation.window import Window


def black_litterman(window: Window) -> Array:
    covariance = window.covariance
    prior = window.data.risk_free + window.settings.market_risk_aversion * covariance @ _market_weights(window)
    usable = [
        (view, pick)
        for number, view in enumerate(window.settings.views, 1)
        if (pick := _pick(window, view, number)) is not None and view.confidence > 0
    ]
    if not usable:
        return prior
    picks = np.array([pick for _, pick in usable])
    surprises = np.array([view.expected_return for view, _ in usable]) - picks @ prior
    system = picks @ covariance @ picks.T
    np.fill_diagonal(system, system.diagonal() / [view.confidence for view, _ in usable])
    pull = np.linalg.lstsq(system, surprises)[0]
    if not np.allclose(system @ pull, surprises, rtol=0, atol=1e-9):
        raise InputError(
            "estimate.views cannot all hold: those with confidence 1 contradict each other, or one is about an asset "
            "without risk; lower a confidence or remove a view"
        )
    return prior + covariance @ (picks.T @ pull)


def _pick(window: Window, view: View, number: int) -> Array | None:
    """The portfolio that a view is about; None if it holds an asset that was left out on this date."""
    long, short = _shares(view.asset), _shares(view.over)
    for name in (*long, *short):
        _check_name(window, name, f"estimate.views.{number}")
    if absent := [name for name in (*long, *short) if name in window.left_out]:
        window.warnings.append(f"view {number} is not used, since it needs {', '.join(absent)}, left out")
        return None
    pick = np.array([long.get(name, 0.0) - short.get(name, 0.0) for name in window.assets])
    if not pick.any():
        raise InputError(f"estimate.views.{number} compares assets with themselves; change `asset` or `over`")
    return pick


def _shares(side: str | tuple[str, ...] | dict[str, float] | None) -> dict[str, float]:
    if side is None:
        return {}
    sizes = side if isinstance(side, dict) else dict.fromkeys([side] if isinstance(side, str) else side, 1.0)
    total = sum(sizes.values())
    return {name: size / total for name, size in sizes.items()}


def _market_weights(window: Window) -> Array:
    given = window.settings.market_weights
    if given is None:
        window.warnings.append("with no estimate.market_weights, Black–Litterman's market is the assets in equal parts")
        return np.full(len(window.assets), 1 / len(window.assets))
    by_asset = _column(window, given) if isinstance(given, str) else pd.Series(given, dtype=float)
    sizes = by_asset.reindex(window.assets).to_numpy(float)
    if (bad := ~(np.isfinite(sizes) & (sizes >= 0))).any():
        name = window.assets[bad][0]
        raise InputError(
            f"estimate.market_weights has no size of 0 or more for {', '.join(map(str, window.assets[bad]))}; give one "
            f"for every asset{suggest(name, by_asset.index.difference(window.data.labels))}"
        )
    if not sizes.any():
        raise InputError("estimate.market_weights is 0 for every asset; give market values or weights")
    return sizes / sizes.sum()


def _column(window: Window, name: str) -> pd.Series:
    table = window.data.assets
    if table is None:
        raise InputError(f"estimate.market_weights names the column {name!r}, but data.assets is not set; set it")
    numbers = table.select_dtypes("number")
    if name not in numbers.columns:
        raise InputError(
            f"estimate.market_weights is {name!r}, which is not a column of numbers in data.assets"
            f"{suggest(name, numbers.columns)}"
        )
    return numbers[name]


def _check_name(window: Window, name: str, key: str) -> None:
    if name not in window.data.labels:
        raise InputError(f"{key} names {name!r}, which is not in the data{suggest(name, window.data.labels)}")
