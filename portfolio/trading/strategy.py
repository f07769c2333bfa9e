"""The one way from history and holdings to target weights, so that what was tested is what trades."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import msgspec

from portfolio.allocation.constraints import Constraints
from portfolio.allocation.objectives import Objective, RiskAversion
from portfolio.allocation.optimize import optimize
from portfolio.allocation.solver import Solver
from portfolio.estimation.estimate import estimate
from portfolio.estimation.settings import Estimate
from portfolio.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from portfolio.allocation.solution import Solution
    from portfolio.estimation.moments import Moments
    from portfolio.market.data import MarketData


class Strategy(Settings, frozen=True):
    """How to estimate, what to seek, within which limits, and by which method."""

    estimate: Estimate = msgspec.field(default_factory=Estimate)
    objective: Objective = msgspec.field(default_factory=RiskAversion)
    constraints: Constraints = msgspec.field(default_factory=Constraints)
    solver: Solver = msgspec.field(default_factory=Solver)

    @property
    def weighs_holdings(self) -> bool:
        """Whether the targets depend on what is held."""
        rules = self.constraints
        return bool(rules.max_turnover is not None or rules.frozen or self.objective.cost_aware)


@dataclass(frozen=True, slots=True)
class Decision:
    """Target weights, with the estimates and the solution behind them."""

    moments: Moments
    solution: Solution

    @property
    def weights(self) -> pd.Series:
        return self.solution.weights

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.solution.warnings


def decide(
    strategy: Strategy,
    history: MarketData,
    holdings: pd.Series | Mapping[str, float] | None = None,
    *,
    cost_bps: float = 0.0,
    untradable: Iterable[str] = (),
    start: Solution | None = None,
    moments: Moments | None = None,
) -> Decision:
    """What `strategy` would hold at the end of `history`, given `holdings` as weights by asset (empty for cash).

    `cost_bps` sways only a cost-aware objective. `untradable` assets keep their weights. `start` is an earlier solution
    to warm-start from. `moments` spares the estimation where the caller has `estimate(history, strategy.estimate)`.
    """
    if moments is None:
        moments = estimate(history, strategy.estimate)
    solution = optimize(
        moments,
        strategy.objective,
        strategy.constraints,
        holdings=holdings,
        cost_bps=cost_bps if strategy.objective.cost_aware else 0.0,
        untradable=tuple(untradable),
        assets=history.assets,
        risk_free=history.risk_free,
        solver=strategy.solver,
        start=start,
    )
    return Decision(moments, solution)
