"""The estimates, rules and holdings of one request, as arrays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from portfolio.allocation.benchmark import Benchmark, find_benchmark
from portfolio.allocation.constraints import Constraints
from portfolio.allocation.holdings import Costs, Holdings, read_costs, read_holdings
from portfolio.allocation.labels import Universe
from portfolio.allocation.limits import Row, limit_rows
from portfolio.allocation.objectives import BaseObjective, MinTrackingError
from portfolio.allocation.values import names, number
from portfolio.engine.qp.certificate import symmetric_product
from portfolio.engine.qp.problem import Array, Distance
from portfolio.errors import InputError
from portfolio.estimation.moments import Moments
from portfolio.wording import listing

# What a search over holdings has decided for an asset.
OUT, LONG, SHORT, OPEN = 0, 1, -1, 2


@dataclass(slots=True)
class Mandate:
    """Row 0 is the budget, and the others are `limits`. `excess` is the mean less the risk-free rate.

    The bounds in force (`lower`, `upper`) join the stated ones with the pins of positions that may not be traded and
    with `choices`. They and `distance_limits` are derived, so `replace` keeps them up to date.
    """

    moments: Moments
    constraints: Constraints
    risk_free: float
    excess: Array
    min_weight: Array
    max_weight: Array
    rows: Array
    row_lower: Array
    row_upper: Array
    warnings: list[str]
    limits: Sequence[Row] = ()
    holdings: Holdings | None = None
    costs: Costs | None = None
    benchmark: Benchmark | None = None
    pin_lower: Array | None = None
    pin_upper: Array | None = None
    max_turnover: float = math.inf
    max_leverage: float = math.inf
    max_tracking_error: float = math.inf
    max_assets: float = math.inf
    min_holding: float = 0.0
    choices: np.ndarray | None = None
    lower: Array = field(init=False)
    upper: Array = field(init=False)
    distance_limits: tuple[tuple[Distance, float], ...] = field(init=False)

    def __post_init__(self) -> None:
        self.derive()

    def derive(self) -> None:
        lower, upper = self.min_weight, self.max_weight
        if self.pin_lower is not None and self.pin_upper is not None:
            lower, upper = np.maximum(lower, self.pin_lower), np.minimum(upper, self.pin_upper)
        if (choices := self.choices) is not None:
            lower = np.maximum(lower, np.where(choices == OUT, 0.0, np.where(choices == LONG, self.min_holding, lower)))
            upper = np.minimum(
                upper, np.where(choices == OUT, 0.0, np.where(choices == SHORT, -self.min_holding, upper))
            )
        self.lower, self.upper = lower, upper
        self.distance_limits = ()
        if self.max_turnover < math.inf and self.holdings is not None:
            turnover = Distance(np.full(len(lower), 0.5), self.holdings.weights)
            self.distance_limits += ((turnover, self.max_turnover - self.holdings.forced_turnover),)
        if self.max_leverage < math.inf:
            leverage = Distance(np.ones(len(lower)), np.zeros(len(lower)))
            self.distance_limits += ((leverage, self.max_leverage - sum(map(abs, self.kept.values()))),)

    @property
    def kept(self) -> dict[str, float]:
        return self.holdings.kept if self.holdings else {}

    @property
    def pinned(self) -> np.ndarray:
        """Which positions may not be traded."""
        return np.zeros(len(self.lower), bool) if self.pin_lower is None else np.isfinite(self.pin_lower)

    @property
    def is_convex(self) -> bool:
        return self.max_assets == math.inf and self.min_holding <= 0

    @property
    def is_crossed(self) -> bool:
        """Whether some lower limit lies above its upper one, which no solver need be asked about."""
        if np.count_nonzero(self.lower > self.upper):
            return True
        if not self.limits:
            return bool(self.row_lower[0] > self.row_upper[0])
        return bool((self.row_lower > self.row_upper).any())

    @property
    def typical_variance(self) -> float:
        return float(self.moments.covariance_array.trace()) / len(self.excess) or 1.0

    @property
    def typical_return(self) -> float:
        """The size of the numbers that make up an excess return, against which its rounding errors are judged."""
        costs = float(self.costs.distance.weights.max()) / self.costs.years if self.costs else 0.0
        return float(np.abs(self.excess).max()) + costs or 1.0

    def relaxed(self) -> "Mandate":
        """Without `max_assets` and `min_holding`, nor any choice made under them."""
        return replace(self, max_assets=math.inf, min_holding=0.0, choices=None)

    def covariance_with(self, x: Array) -> Array:
        return symmetric_product(self.moments.covariance_array, x)

    def variance(self, x: Array) -> float:
        return max(float(x @ self.covariance_with(x)), 0.0)

    def gain(self, x: Array) -> float:
        """The expected return above the risk-free rate, after the yearly share of trading costs."""
        gross = float(self.excess @ x)
        return gross if self.costs is None else gross - self.costs(x) / self.costs.years

    def tracking_variance(self, x: Array) -> float:
        assert self.benchmark is not None
        return self.variance(x - self.benchmark.weights) + self.benchmark.residual


def build_mandate(
    moments: Moments,
    objective: BaseObjective,
    constraints: Constraints,
    holdings: Any,
    cost_bps: Any,
    untradable: Iterable[object],
    assets: Any,
    risk_free: float,
) -> Mandate:
    if not isinstance(moments, Moments):
        raise InputError(f"moments must be Moments(mean, covariance), not {type(moments).__name__}")
    if not isinstance(constraints, Constraints):
        raise InputError(f"constraints must be Constraints(...), not {type(constraints).__name__}")
    stuck = () if type(untradable) is tuple and not untradable else names("untradable", untradable)
    universe = Universe(moments, stuck)
    risk_free = number("risk_free", risk_free)
    most_cash = max(constraints.min_cash, 0.0) if constraints.max_cash is None else constraints.max_cash
    warnings: list[str] = []
    mandate = Mandate(
        moments,
        constraints,
        risk_free,
        moments.mean_array - risk_free if risk_free else moments.mean_array,
        universe.each("min_weight", constraints.min_weight, 0.0),
        universe.each("max_weight", constraints.max_weight, 1.0),
        universe.each("budget", 1.0, 1.0)[None],
        np.array((constraints.budget - most_cash,)),
        np.array((constraints.budget - constraints.min_cash,)),
        warnings,
        min_holding=constraints.min_holding,
    )
    if holdings is not None or stuck or constraints.frozen or constraints.max_turnover is not None:
        _add_holdings(mandate, holdings, universe, stuck, warnings)
    if type(cost_bps) not in (int, float) or cost_bps:
        mandate.costs = read_costs(cost_bps, objective.holding_period, universe, mandate.holdings)
    elif objective.cost_aware:
        warnings.append("cost_aware charges nothing, since the cost is 0; set trading.cost_bps (cost_bps= in Python)")
    if constraints.limits:
        _add_limits(mandate, limit_rows(constraints.limits, universe, assets, mandate.kept, warnings))
    _add_benchmark(mandate, objective, universe, assets, warnings)
    if moments.left_out:
        _warn_of_absent_minimums(constraints, moments, warnings)
    if constraints.max_leverage is not None:
        mandate.max_leverage = constraints.max_leverage
    if constraints.max_assets is not None:
        mandate.max_assets = constraints.max_assets
    mandate.derive()
    return mandate


def _add_holdings(mandate: Mandate, given: Any, universe: Universe, stuck: Sequence[str], warnings: list[str]) -> None:
    constraints = mandate.constraints
    if given is None:
        rule = "max_turnover" if constraints.max_turnover is not None else "frozen" if constraints.frozen else None
        raise InputError(
            f"{rule or 'untradable'} needs the current holdings: "
            "set account.holdings (holdings= in Python), or remove it"
        )
    holdings = mandate.holdings = read_holdings(given, universe, {*constraints.frozen, *stuck}, warnings)
    if holdings.kept:
        mandate.row_lower -= sum(holdings.kept.values())
        mandate.row_upper -= sum(holdings.kept.values())
    if constraints.max_turnover is not None:
        if holdings.all_cash:
            warnings.append("nothing is held yet, so max_turnover does not apply to this first purchase")
        else:
            mandate.max_turnover = constraints.max_turnover
    if constraints.frozen or stuck:
        pinned = universe.spread("frozen", dict.fromkeys((*constraints.frozen, *stuck), 1.0)) > 0
        mandate.pin_lower = np.where(pinned, holdings.weights, -np.inf)
        mandate.pin_upper = np.where(pinned, holdings.weights, np.inf)
        _waive_bounds(mandate, holdings.weights, universe.spread("untradable", dict.fromkeys(stuck, 1.0)) > 0, warnings)


def _waive_bounds(mandate: Mandate, held: Array, stuck: np.ndarray, warnings: list[str]) -> None:
    """Nobody can bring an untradable position within its bounds today, so they give way. A frozen one's do not."""
    beyond = stuck & ((held < mandate.min_weight) | (held > mandate.max_weight))
    if beyond.any():
        culprits = listing([mandate.moments.names[position] for position in np.flatnonzero(beyond)])
        warnings.append(f"{culprits} cannot be traded and so stays outside min_weight or max_weight")
        mandate.min_weight[beyond], mandate.max_weight[beyond] = -np.inf, np.inf


def _add_limits(mandate: Mandate, limits: list[Row]) -> None:
    mandate.limits = limits
    mandate.rows = np.vstack([mandate.rows, *(row.coefficients for row in limits)])
    mandate.row_lower = np.append(mandate.row_lower, [row.low - row.kept for row in limits])
    mandate.row_upper = np.append(mandate.row_upper, [row.high - row.kept for row in limits])


def _add_benchmark(
    mandate: Mandate, objective: BaseObjective, universe: Universe, assets: Any, warnings: list[str]
) -> None:
    given, limit = mandate.constraints.benchmark, mandate.constraints.max_tracking_error
    if isinstance(objective, MinTrackingError):
        if None not in (given, objective.benchmark) and given != objective.benchmark:
            raise InputError("objective.benchmark and constraints.benchmark differ; give only one of them")
        given = given if objective.benchmark is None else objective.benchmark
    elif given is None and limit is None:
        return
    mandate.benchmark = find_benchmark(given, universe, assets, warnings)
    if limit is not None:
        mandate.max_tracking_error = limit


def _warn_of_absent_minimums(constraints: Constraints, moments: Moments, warnings: list[str]) -> None:
    if isinstance(least := constraints.min_weight, dict):
        absent = [name for name in moments.left_out if least.get(name, 0.0) > 0]
        if absent:
            warnings.append(f"min_weight is not applied to {listing(absent)}, for lack of estimates")
