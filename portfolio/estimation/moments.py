"""Expected returns and their covariance, checked once."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError, suggest
from portfolio.estimation.soundness import make_sound


class Moments:
    """The mean and covariance of the assets' returns, as pandas objects (matched by label) or arrays.

    `scenarios` are the past returns per period, a row each, which CVaR needs; NaN is unknown. `benchmark` is an index's
    return in the same periods, for tracking error. `left_out` names assets that exist but have no estimates, so that
    rules and holdings may mention them. `rounding` is the most by which an entry of the covariance was rounded; by
    default it is read off the digits.
    """

    mean_array: Array
    covariance_array: Array

    def __init__(
        self,
        mean: Any,
        covariance: Any,
        *,
        scenarios: Any = None,
        benchmark: Any = None,
        periods_per_year: float | None = None,
        left_out: Iterable[object] = (),
        warnings: Iterable[str] = (),
        rounding: float | None = None,
    ) -> None:
        if isinstance(mean, dict):
            mean = pd.Series(mean)
        elif isinstance(mean, pd.DataFrame) and mean.shape[1] == 1:
            mean = mean.iloc[:, 0]
        assets = _labels(mean, covariance)
        vector = _checked_mean(mean, assets)
        matrix = _private_covariance(covariance, assets, len(vector))
        notes = make_sound(matrix, range(len(vector)) if assets is None else assets, rounding)
        if periods_per_year is not None and not 0 < periods_per_year < np.inf:
            raise InputError(f"periods_per_year must be above 0, not {periods_per_year}")
        past, index = _checked_history(scenarios, benchmark, assets, len(vector))
        self._keep(assets, vector, matrix, past, index, periods_per_year, left_out, (*warnings, *notes))

    @classmethod
    def trusted(
        cls,
        assets: pd.Index,
        mean: Array,
        covariance: Array,
        *,
        scenarios: Array | None = None,
        benchmark: Array | None = None,
        periods_per_year: float | None = None,
        left_out: Iterable[object] = (),
        warnings: Iterable[str] = (),
    ) -> Self:
        """For estimators whose result is finite, symmetric and semidefinite by construction: no check and no copy."""
        moments = cls.__new__(cls)
        vector, matrix = np.ascontiguousarray(mean, float), np.ascontiguousarray(covariance, float)
        moments._keep(assets, vector, matrix, scenarios, benchmark, periods_per_year, left_out, warnings)
        return moments

    def _keep(
        self,
        assets: pd.Index | None,
        mean: Array,
        covariance: Array,
        scenarios: Array | None,
        benchmark: Array | None,
        periods_per_year: float | None,
        left_out: Iterable[object],
        warnings: Iterable[str],
    ) -> None:
        mean.flags.writeable = covariance.flags.writeable = False
        self._assets = assets
        self.mean_array = mean
        self.covariance_array = covariance
        self.scenarios = scenarios
        self.benchmark = benchmark
        self.periods_per_year = periods_per_year
        self.left_out = tuple(map(str, left_out))
        self.warnings = tuple(warnings)

    def __len__(self) -> int:
        return len(self.mean_array)

    def __repr__(self) -> str:
        return f"Moments({len(self)} assets)"

    @cached_property
    def assets(self) -> pd.Index:
        return pd.RangeIndex(len(self)) if self._assets is None else self._assets

    @cached_property
    def names(self) -> list[str]:
        """The labels as text, which is how rules name assets."""
        return [str(label) for label in self.assets.tolist()]

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @property
    def mean(self) -> pd.Series:
        return pd.Series(self.mean_array, self.assets, name="mean", copy=False)

    @property
    def covariance(self) -> pd.DataFrame:
        return pd.DataFrame(self.covariance_array, self.assets, self.assets, copy=False)

    @property
    def volatility(self) -> pd.Series:
        return pd.Series(np.sqrt(self.covariance_array.diagonal()), self.assets, name="volatility")


def _labels(mean: Any, covariance: Any) -> pd.Index | None:
    if isinstance(mean, pd.Series):
        return _unique("the mean", mean.index)
    if isinstance(covariance, pd.DataFrame):
        return _unique("the covariance", covariance.columns)
    return None


def _unique(what: str, labels: pd.Index) -> pd.Index:
    if not labels.is_unique:
        raise InputError(f"{what} names {labels[labels.duplicated()][0]} twice; keep one")
    return labels


def _order(what: str, labels: pd.Index, assets: pd.Index) -> Any:
    """Where each asset is among `labels`, or None if they are in the same order."""
    if labels is assets or labels.equals(assets):
        return None
    found, wanted = _unique(what, labels.map(str)), assets.map(str)
    missing, extra = wanted.difference(found, sort=False), found.difference(wanted, sort=False)
    if len(missing):
        raise InputError(f"the labels do not match: {missing[0]!r} is not among {what}{suggest(missing[0], extra)}")
    if len(extra):
        raise InputError(f"the labels do not match: {extra[0]!r} is among {what} but has no mean; add or remove it")
    return found.get_indexer(wanted)


def _numbers(what: str, values: Any) -> Array:
    """`values` as floats, without a copy where they already are."""
    try:
        array = values.to_numpy() if isinstance(values, pd.Series | pd.DataFrame) else np.asarray(values)
        if array.dtype.kind in "cMm":
            raise TypeError(f"they are of type {array.dtype}")
        return array if array.dtype.kind == "f" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold only real numbers: {error}") from error


def _checked_mean(mean: Any, assets: pd.Index | None) -> Array:
    vector = np.array(_numbers("the mean", mean), dtype=float)
    if vector.ndim != 1 or not vector.size:
        raise InputError(f"the mean must have one number for each asset, but its shape is {vector.shape}")
    if assets is not None and len(assets) != len(vector):
        raise InputError(f"the mean has {len(vector)} assets but the covariance has {len(assets)}")
    if not np.isfinite(vector).all():
        first = int(np.argmin(np.isfinite(vector)))
        name = f"asset {first}" if assets is None else assets[first]
        raise InputError(f"the mean of {name} is {vector[first]}; give a number, or leave the asset out")
    return vector


def _private_covariance(covariance: Any, assets: pd.Index | None, size: int) -> Array:
    rows = columns = None
    if assets is not None and isinstance(covariance, pd.DataFrame):
        columns = _order("the covariance's columns", covariance.columns, assets)
        rows = _order("the covariance's rows", covariance.index, assets)
    source = _numbers("the covariance", covariance)
    if source.shape != (size, size):
        raise InputError(f"the covariance of {size} assets must be {size} × {size}, but its shape is {source.shape}")
    if rows is not None or columns is not None:
        in_order = np.arange(size)
        reordered = source[np.ix_(in_order if rows is None else rows, in_order if columns is None else columns)]
        return np.ascontiguousarray(reordered, dtype=float)
    # A frame is stored by columns. Its transpose copies faster, and must be the same matrix.
    return np.array(source.T if source.flags.f_contiguous else source, dtype=float, order="C")


def _checked_history(
    scenarios: Any, benchmark: Any, assets: pd.Index | None, size: int
) -> tuple[Array | None, Array | None]:
    if scenarios is None:
        if benchmark is not None:
            raise InputError("a benchmark's returns need the assets' returns beside them; pass scenarios too")
        return None, None
    past = np.array(_numbers("scenarios", scenarios), dtype=float)
    if isinstance(scenarios, pd.DataFrame):
        order = None if assets is None else _order("the scenarios' columns", scenarios.columns, assets)
        past = past if order is None else past[:, order]
        if isinstance(benchmark, pd.Series):
            benchmark = benchmark.reindex(scenarios.index)
    if past.ndim != 2 or past.shape[1] != size or not len(past):
        raise InputError(f"scenarios must have a row for each period and {size} columns, not the shape {past.shape}")
    index = None if benchmark is None else np.array(_numbers("the benchmark", benchmark), dtype=float)
    if index is not None and index.shape != (len(past),):
        raise InputError(f"the benchmark must have a return for each of the {len(past)} scenarios")
    if np.isinf(past).any() or (index is not None and np.isinf(index).any()):
        raise InputError("a past return is infinite; correct it, or mark it as unknown with NaN")
    return past, index
