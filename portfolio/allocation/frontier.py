"""The efficient frontier: from the least variance to the highest return, in even steps of return."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from portfolio.allocation.constraints import Constraints
from portfolio.allocation.mandate import Mandate, build_mandate
from portfolio.allocation.mean_variance import best_of_calmest, calmest_of, least_variance_above_each
from portfolio.allocation.objectives import MinVariance, RiskAversion, TargetReturn
from portfolio.allocation.optimize import NO_CONSTRAINTS
from portfolio.allocation.solution import Solution, certificate_as_dict
from portfolio.allocation.solver import Solver
from portfolio.allocation.tradeoff import DEFAULT_SOLVER, Tradeoff, Unsolved, certified
from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError
from portfolio.estimation.moments import Moments

MOST_POINTS = 100_000
# Points whose returns differ by less than this share of a typical one would be repeats.
SMALLEST_STEP = 1e-9
SINGLE_POINT = "the frontier is a single point: within the rules, the least risky portfolio also has the highest return"


@dataclass(frozen=True, repr=False)
class Frontier:
    """Solutions by rising return; with trading costs, by rising return after them."""

    points: tuple[Solution, ...]

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Solution]:
        return iter(self.points)

    def __getitem__(self, index: int) -> Solution:
        return self.points[index]

    def __repr__(self) -> str:
        return f"Frontier({len(self)} points, returns {self[0].expected_return:.2%} to {self[-1].expected_return:.2%})"

    @property
    def expected_returns(self) -> Array:
        return np.array([point.expected_return for point in self])

    @property
    def volatilities(self) -> Array:
        return np.array([point.volatility for point in self])

    @property
    def risk_aversions(self) -> Array:
        return np.array([point.risk_aversion for point in self])

    @property
    def weights(self) -> pd.DataFrame:
        """A row for each point."""
        return pd.DataFrame(np.array([point.weights_array for point in self]), columns=self[0].moments.assets)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self[0].warnings

    def to_frame(self) -> pd.DataFrame:
        """A row for each point: its figures, and then its weights."""
        return pd.concat([pd.DataFrame([_figures(point) for point in self], dtype=float), self.weights], axis=1)

    def as_dict(self) -> dict[str, Any]:
        names = self[0].moments.names
        points = [
            _figures(point)
            | {
                "weights": dict(zip(names, point.weights_array.tolist(), strict=True)),
                "certificate": certificate_as_dict(point.certificate),
            }
            for point in self
        ]
        return {"points": points, "warnings": list(self.warnings)}


def _figures(point: Solution) -> dict[str, Any]:
    return {
        "expected_return": point.expected_return,
        **({} if point.trading_cost is None else {"net_return": point.net_return}),
        "volatility": point.volatility,
        "sharpe": None if np.isnan(point.sharpe) else point.sharpe,
        "risk_aversion": point.risk_aversion,
    }


def efficient_frontier(
    moments: Moments,
    constraints: Constraints = NO_CONSTRAINTS,
    points: int = 100,
    *,
    holdings: Any = None,
    cost_bps: Any = 0,
    holding_period: float = 1.0,
    untradable: Iterable[object] = (),
    assets: Any = None,
    risk_free: float = 0.0,
    solver: Solver | None = None,
) -> Frontier:
    """`points` certified portfolios under all the convex rules, or a single one where the two ends meet.

    The keywords are those of `optimize`, and `holding_period` is the objectives'.
    """
    if isinstance(points, bool) or not isinstance(points, Integral) or not 2 <= points <= MOST_POINTS:
        raise InputError(f"points must be a whole number from 2 to {MOST_POINTS:,}, not {points!r}")
    boldest = RiskAversion(0.0, holding_period=holding_period)
    mandate = build_mandate(moments, boldest, constraints, holdings, cost_bps, untradable, assets, risk_free)
    solver = solver or DEFAULT_SOLVER
    if not constraints.is_convex:
        rule = "min_holding" if constraints.max_assets is None else "max_assets"
        raise InputError(f"a frontier cannot be combined with {rule}, which is not convex; remove it for the frontier")
    if solver.method == "thesis":
        raise InputError("a frontier cannot be combined with solver.method 'thesis', whose answers are not certified")
    try:
        return Frontier(tuple(_trace(mandate, boldest, solver, int(points))))
    except Unsolved as failure:
        from portfolio.allocation.refusal import refusal

        raise refusal(failure, mandate, boldest, solver) from None


def _trace(mandate: Mandate, boldest: RiskAversion, solver: Solver, points: int) -> Iterator[Solution]:
    upwards, at_top = Tradeoff(mandate, solver), Tradeoff(mandate, solver)
    bottom = best_of_calmest(upwards)
    top = calmest_of(at_top, certified(at_top.solve(1.0, 0.0)))
    top.loss -= mandate.risk_free
    lowest, highest = mandate.gain(bottom.x), mandate.gain(top.x)
    points = min(points, int((highest - lowest) / (SMALLEST_STEP * mandate.typical_return)) + 1)
    if points < 2:
        mandate.warnings.append(SINGLE_POINT)
    yield Solution(mandate, MinVariance(), bottom)
    floors = np.linspace(lowest, highest, max(points, 1))[1:-1].tolist()
    for floor, answer in zip(floors, least_variance_above_each(upwards, floors), strict=True):
        objective = TargetReturn(floor + mandate.risk_free, holding_period=boldest.holding_period)
        yield Solution(mandate, objective, certified(answer))
    if points > 1:
        yield Solution(mandate, boldest, top)
