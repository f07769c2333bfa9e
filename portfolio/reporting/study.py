"""The solves behind a report, beyond the chosen portfolio itself."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from msgspec.structs import replace

from portfolio.allocation.constraints import Constraints
from portfolio.allocation.frontier import Frontier, efficient_frontier
from portfolio.allocation.objectives import MaxSharpe, Objective, TargetVolatility
from portfolio.allocation.optimize import optimize
from portfolio.allocation.solution import Solution
from portfolio.errors import PortfolioError
from portfolio.estimation.moments import Moments
from portfolio.market.data import MarketData
from portfolio.market.source import DataSource
from portfolio.reporting.settings import Report
from portfolio.reporting.text import left_out
from portfolio.trading.live.settings import Account
from portfolio.trading.settings import Backtest, Trading
from portfolio.trading.strategy import Strategy

Progress = Callable[[int, int, str], None]
UNLIMITED_POINTS = 40


class Setup(Protocol):
    """What a document reads from a `Config`."""

    @property
    def data(self) -> DataSource: ...
    @property
    def strategy(self) -> Strategy: ...
    @property
    def further_strategies(self) -> dict[str, Strategy]: ...
    @property
    def trading(self) -> Trading: ...
    @property
    def backtest(self) -> Backtest: ...
    @property
    def account(self) -> Account: ...
    @property
    def report(self) -> Report: ...
    def as_dict(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Mandate:
    """The rules, and all else but the estimates that a solve needs."""

    constraints: Constraints
    data: MarketData
    holdings: pd.Series | None
    cost_bps: float = 0.0
    holding_period: float = 1.0

    @classmethod
    def of(cls, config: Setup, data: MarketData, holdings: pd.Series | None) -> "Mandate":
        objective = config.strategy.objective
        cost_bps = config.trading.cost_bps if objective.cost_aware else 0.0
        return cls(config.strategy.constraints, data, holdings, cost_bps, objective.holding_period)

    def frontier(self, moments: Moments, points: int) -> Frontier:
        rules = self.constraints.convex()
        return efficient_frontier(moments, rules, points, holding_period=self.holding_period, **self._context())

    def best(self, moments: Moments, objective: Objective) -> Solution:
        objective = replace(objective, holding_period=self.holding_period)
        return optimize(moments, objective, self.constraints.convex(), **self._context())

    def _context(self) -> dict[str, Any]:
        data = self.data
        return {
            "holdings": self.holdings,
            "cost_bps": self.cost_bps,
            "assets": data.assets,
            "risk_free": data.risk_free,
        }

    def without_limits(self) -> "Mandate | None":
        """Only what says which kind of portfolio this is: its budget, cash, leverage and short sales.

        None if the mandate has nothing else.
        """
        rules = self.constraints.convex()
        free = replace(
            rules,
            min_weight=_each(min, rules.min_weight, 0.0),
            max_weight=_each(max, rules.max_weight, 1.0),
            limits=(),
            max_turnover=None,
            frozen=(),
            max_tracking_error=None,
        )
        return None if free == rules else dataclasses.replace(self, constraints=free)


def _each(pick: Callable[[float, float], float], bound: float | Mapping[str, float], usual: float) -> Any:
    if isinstance(bound, Mapping):
        return {asset: pick(value, usual) for asset, value in bound.items()}
    return pick(bound, usual)


@dataclass(frozen=True)
class Position:
    """Some weights, such as the current holdings, judged on the same estimates as everything else."""

    weights: pd.Series
    expected_return: float
    volatility: float
    sharpe: float | None


@dataclass(frozen=True)
class FrontierStudy:
    """A frontier and what is drawn around it. `omissions` says why anything is missing.

    `forgone` is the expected return that the limits cost at the volatility of the chosen portfolio.
    """

    moments: Moments
    frontier: Frontier
    risk_free: float = 0.0
    chosen: Solution | None = None
    max_sharpe: Solution | None = None
    unlimited: Frontier | None = None
    forgone: float | None = None
    current: Position | None = None
    omissions: tuple[str, ...] = ()


def study_frontier(frontier: Frontier, mandate: Mandate, chosen: Solution | None = None) -> FrontierStudy:
    moments, omissions = frontier[0].moments, []

    def attempt(what: str, solve: Callable[[], Any]) -> Any:
        try:
            return solve()
        except PortfolioError as error:
            omissions.append(left_out(what, error))
            return None

    max_sharpe = attempt("Maximum Sharpe, with its capital market line,", lambda: mandate.best(moments, MaxSharpe()))
    unlimited = forgone = current = None
    if free := mandate.without_limits():
        unlimited = attempt("The frontier without limits", lambda: free.frontier(moments, UNLIMITED_POINTS))
        if unlimited is not None and chosen is not None and chosen.tradable:
            forgone = attempt("The cost of the limits", lambda: _forgone(chosen, mandate, free))
    else:
        omissions.append("There is no second frontier, since the mandate has no limits on assets or groups to lift.")
    if not mandate.constraints.is_convex:
        omissions.append(
            "The frontier sets aside the rules on the number and the least size of holdings, so a portfolio that keeps "
            "them may lie below it."
        )
    if mandate.cost_bps:
        omissions.append("The portfolios allow for the cost of trading to them, but their returns are shown before it.")
    if mandate.holdings is not None:
        current = position(mandate.holdings, moments, mandate.data.risk_free)
        if current is None:
            omissions.append("The current holdings are not drawn, since some of them have no estimates.")
    risk_free = mandate.data.risk_free
    return FrontierStudy(moments, frontier, risk_free, chosen, max_sharpe, unlimited, forgone, current, (*omissions,))


def _forgone(chosen: Solution, mandate: Mandate, free: Mandate) -> float:
    # A hair more, so that the volatility of the minimum-variance portfolio is within reach after rounding.
    same_risk = TargetVolatility(chosen.volatility * (1 + 1e-9))
    within, beyond = (each.best(chosen.moments, same_risk).net_return for each in (mandate, free))
    return max(beyond - within, 0.0)


def position(holdings: pd.Series, moments: Moments, risk_free: float) -> Position | None:
    """What the weights leave of 1 is cash. None if a holding has no estimates."""
    held = holdings[holdings != 0].rename(index=str)
    if not held.index.isin(moments.names).all():
        return None
    weights = held.reindex(moments.names, fill_value=0.0).to_numpy()
    expected = float(weights @ moments.mean_array + (1 - weights.sum()) * risk_free)
    volatility = float(np.sqrt(max(weights @ moments.covariance_array @ weights, 0.0)))
    return Position(held, expected, volatility, (expected - risk_free) / volatility if volatility else None)
