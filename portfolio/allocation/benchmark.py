"""What tracking error is measured against."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from portfolio.allocation.asset_table import AssetTable
from portfolio.allocation.labels import Universe
from portfolio.allocation.values import ByAsset, percent
from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError
from portfolio.estimation.moments import Moments
from portfolio.wording import listing


@dataclass(frozen=True, slots=True)
class Benchmark:
    """The squared tracking error of x is (x − weights)ᵀV(x − weights) + residual. `pull` is V · weights."""

    weights: Array
    pull: Array
    residual: float


def find_benchmark(given: ByAsset | str | None, universe: Universe, assets: Any, warnings: list[str]) -> Benchmark:
    moments = universe.moments
    residual = 0.0
    if given is None:
        weights, residual = _replicate_index(moments, warnings)
    elif isinstance(given, str):
        weights = _named_weights(given, moments, assets)
    else:
        weights = universe.spread("benchmark", given)
        if absent := [name for name, weight in given.items() if weight and name not in moments.positions]:
            warnings.append(f"tracking error leaves out the benchmark's {listing(absent)}, for lack of estimates")
        if abs(sum(given.values()) - 1) > 0.005:
            warnings.append(f"the benchmark's weights add up to {percent(sum(given.values()))}, and are used as given")
    return Benchmark(weights, moments.covariance_array @ weights, residual)


def _named_weights(name: str, moments: Moments, assets: Any) -> Array:
    if name == "equal":
        return np.full(len(moments), 1 / len(moments))
    if assets is None:
        raise InputError(
            f'benchmark is {name!r}, but must be "equal", a table of weights, or a column of the assets table; '
            "to track an index, set data.benchmark instead"
        )
    table = AssetTable(assets, moments.names)
    sizes = table.numbers("benchmark", table.column("benchmark", name))
    if sizes.min() < 0 or sizes.sum() == 0:
        raise InputError(f"benchmark: the column {name!r} must hold sizes or weights, none negative and not all zero")
    return sizes / sizes.sum()


def complete_periods(moments: Moments, purpose: str, warnings: list[str], also: Array | None = None) -> np.ndarray:
    """Which past periods have a return for every asset. An unknown return is never taken for zero.

    The return that ends a gap covers the whole gap, so it is not the return of one period either.
    """
    if moments.scenarios is None:
        raise InputError(
            f"{purpose} needs past returns, which a mean and covariance do not give; "
            "use prices or returns as the data (Moments(..., scenarios=...) in Python)"
        )
    unknown = np.isnan(moments.scenarios)
    unknown[1:] |= (unknown & np.logical_or.accumulate(~unknown))[:-1]
    complete = unknown.sum(axis=1) == 0
    if also is not None:
        complete &= ~np.isnan(also)
    if not complete.all():
        gaps = unknown.sum(axis=0)
        worst = "the benchmark" if also is not None and np.isnan(also).sum() > gaps.max() else None
        found = (
            f"only the {complete.sum()} of {len(complete)} past periods in which every return is known "
            f"({worst or moments.names[gaps.argmax()]} lacks the most)"
        )
        if complete.sum() < 2:
            raise InputError(f"{purpose} could use {found}; leave out the assets with the least history")
        warnings.append(f"{purpose} uses {found}")
    return complete


def _replicate_index(moments: Moments, warnings: list[str]) -> tuple[Array, float]:
    """The index as the assets that best explain its returns, plus a variance that no portfolio of them can track."""
    if moments.benchmark is None:
        raise InputError(
            "tracking error needs a benchmark: set data.benchmark to an index, "
            'or `benchmark` to "equal", a table of weights or a column of the assets table'
        )
    if moments.periods_per_year is None:
        raise InputError("tracking an index needs periods_per_year, to put its returns on the covariance's scale")
    complete = complete_periods(moments, "tracking error", warnings, moments.benchmark)
    assert moments.scenarios is not None
    returns, index = moments.scenarios[complete], moments.benchmark[complete]
    if len(index) < 2:
        raise InputError("tracking an index needs at least two past returns")
    scale = (moments.periods_per_year / (len(index) - 1)) ** 0.5
    returns, index = scale * (returns - returns.mean(axis=0)), scale * (index - index.mean())
    values, vectors = np.linalg.eigh(returns.T @ returns)
    # Shrink the regression as the estimator shrank the covariance, or its noise would count as tracking error.
    lift = max(float(np.linalg.eigvalsh(moments.covariance_array)[0] - values[0]), 0.0)
    seen = values > 1e-12 * values[-1]
    weights = vectors[:, seen] @ (vectors[:, seen].T @ (returns.T @ index) / (values[seen] + lift))
    return weights, float(np.sum((index - returns @ weights) ** 2))
