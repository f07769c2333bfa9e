"""The returns that an estimator works from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from portfolio.engine.qp.problem import Array
from portfolio.estimation.settings import Estimate
from portfolio.estimation.unequal_histories import pairwise_covariance, rows_covered, sums_over_covered
from portfolio.market.data import MarketData


@dataclass(eq=False, repr=False)
class Window:
    """The last rows of `data`, for the assets that can be estimated.

    `values` has a row per period and a column per asset, with NaN for an unknown return. `spans` says how many periods
    each return covers (0 where unknown, over 1 after a gap), and is None where all cover one. `benchmark` has the
    benchmark's return in each row. A mean estimator also finds the estimated annual `covariance` here.
    """

    data: MarketData
    settings: Estimate
    assets: pd.Index
    values: Array
    spans: np.ndarray | None
    benchmark: Array | None
    periods_per_year: float
    left_out: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)
    consecutive: bool = True
    covariance: Array = field(init=False)

    @property
    def returns(self) -> pd.DataFrame:
        """A copy of `values` by date and asset."""
        return pd.DataFrame(self.values, self.data.dates[-len(self.values) :], self.assets, copy=True)

    def resampled(self, rows: np.ndarray) -> "Window":
        """The given rows, which may repeat."""
        rows = np.sort(rows)
        spans, benchmark = (None if part is None else part[rows] for part in (self.spans, self.benchmark))
        return replace(self, values=self.values[rows], spans=spans, benchmark=benchmark, warnings=[], consecutive=False)

    @cached_property
    def covered(self) -> Array:
        """1 in each period that a known return covers, else 0."""
        if self.spans is None:
            return np.ones_like(self.values)
        return rows_covered(self.spans) if self.consecutive else (self.spans == 1).astype(float)

    @cached_property
    def periods(self) -> float | Array:
        """How many periods each asset's returns cover."""
        return len(self.values) if self.spans is None else self.spans.sum(axis=0, dtype=float)

    @cached_property
    def shared_periods(self) -> float | Array:
        """How many periods each pair of assets has in common."""
        return len(self.values) if self.spans is None else np.maximum(sums_over_covered(self.covered, self.covered), 1)

    @cached_property
    def known(self) -> Array:
        """`values` with 0 for unknown, to be summed. Never divide such a sum by the number of rows."""
        return self.values if self.spans is None else np.where(self.spans > 0, self.values, 0.0)

    @cached_property
    def mean(self) -> Array:
        """The mean return of one period."""
        return np.einsum("ij->j", self.known) / self.periods

    @cached_property
    def deviations(self) -> Array:
        """Each return less its mean, and 0 where unknown."""
        return self.values - self.mean if self.spans is None else self.known - self.spans * self.mean

    def mean_products(self, weights: Array | None = None) -> Array:
        """A new matrix: the covariance of one period, dividing by T or weighing the rows by `weights`."""
        if self.spans is not None:
            return pairwise_covariance(self.deviations, self.spans, self.covered, weights, consecutive=self.consecutive)
        scaled = self.deviations if weights is None else self.deviations * np.sqrt(weights)[:, None]
        products = scaled.T @ scaled  # NumPy sees the transpose and calls the symmetric product, at half the cost.
        products *= 1 / (len(scaled) if weights is None else weights.sum())
        return products

    def sample_covariance(self) -> Array:
        """A new matrix: the covariance of one period, dividing by T − 1."""
        covariance = self.mean_products()
        correction = np.sqrt(self.periods / (self.periods - 1))
        covariance *= np.multiply.outer(correction, correction)
        return covariance

    def decaying_weights(self) -> Array:
        """A weight for each row that halves with each `half_life` of age."""
        ages = np.arange(len(self.values))[::-1]
        # The floor keeps an asset whose last return is some rows old from losing all its weight to underflow.
        return np.exp2(-np.minimum(ages / self.settings.half_life_periods(self.periods_per_year), 300))
