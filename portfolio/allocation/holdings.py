"""What is held today, what may not be traded, and what trading costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from portfolio.allocation.labels import DEFAULT_KEY, Universe
from portfolio.allocation.values import ByAsset, by_asset, number_or_table, percent
from portfolio.engine.qp.problem import Array, Distance
from portfolio.errors import InputError
from portfolio.wording import listing

# No account is leveraged this much; such numbers are amounts of money or percentages.
LARGEST_WEIGHT = 10.0


@dataclass(frozen=True, slots=True)
class Holdings:
    """`weights` are of the assets with estimates. Positions without are `kept` if they may not be traded, or `sold`."""

    weights: Array
    kept: ByAsset
    sold: ByAsset

    @property
    def all_cash(self) -> bool:
        return not (self.kept or self.sold or self.weights.any())

    @property
    def forced_turnover(self) -> float:
        return sum(map(abs, self.sold.values())) / 2

    def turnover(self, x: Array) -> float:
        return float(np.abs(x - self.weights).sum()) / 2 + self.forced_turnover


@dataclass(frozen=True, slots=True)
class Costs:
    """The one-off cost of reaching x, as a fraction of the portfolio, and the years over which it is spread."""

    distance: Distance
    forced: float
    years: float

    def __call__(self, x: Array) -> float:
        return self.distance(x) + self.forced


def read_holdings(given: Any, universe: Universe, fixed: set[str], warnings: list[str]) -> Holdings:
    table = by_asset("holdings", given)
    for name, weight in table.items():
        if abs(weight) > LARGEST_WEIGHT:
            raise InputError(f"holdings of {name} is {weight:g}; give fractions of the portfolio, such as 0.25")
    weights = universe.spread("holdings", table)
    outside = {name: weight for name, weight in table.items() if weight and name not in universe.moments.positions}
    kept = {name: weight for name, weight in outside.items() if name in fixed}
    sold = {name: weight for name, weight in outside.items() if name not in fixed}
    if kept:
        warnings.append(
            f"{_positions(kept)}: kept, but without estimates, so counted as riskless in expected return and volatility"
        )
    if sold:
        warnings.append(f"{_positions(sold)}: held but without estimates, so sold; list under `frozen` to keep")
    return Holdings(weights, kept, sold)


def read_costs(cost_bps: Any, years: float, universe: Universe, holdings: Holdings | None) -> Costs | None:
    """Without holdings, everything is bought from cash."""
    given = number_or_table("cost_bps", cost_bps, 0)
    rates = universe.each("cost_bps", given, 0.0) / 1e4
    forced = 0.0
    for name, weight in holdings.sold.items() if holdings else ():
        forced += abs(weight) * (given.get(name, given.get(DEFAULT_KEY, 0.0)) if isinstance(given, dict) else given)
    if not (forced or rates.any()):
        return None
    return Costs(Distance(rates, holdings.weights if holdings else np.zeros(len(rates))), forced / 1e4, years)


def _positions(weights: ByAsset) -> str:
    return listing([f"{name} ({percent(weight, 3)})" for name, weight in weights.items()])
