"""A portfolio, with its figures, its certificate and the reasons for it. Each is worked out when first asked for."""

import math
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from portfolio.allocation import objectives as kinds
from portfolio.allocation.cvar import past_losses, tail_mean
from portfolio.allocation.doubts import doubts
from portfolio.allocation.entry import entry_returns
from portfolio.allocation.explanation import Binding, Exposure, bindings, verdict
from portfolio.allocation.labels import Universe
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.margins import Margins
from portfolio.allocation.rules import breaches
from portfolio.allocation.tradeoff import LIMIT_TOLERANCE, Answer
from portfolio.allocation.values import by_asset
from portfolio.engine.qp.problem import Array, Certificate, QuadraticProgram, QuadraticResult
from portfolio.estimation.moments import Moments
from portfolio.wording import listing


class Solution:
    """What `optimize` returns. Figures are for the period of the moments: a year, when estimated from prices."""

    def __init__(self, mandate: Mandate, objective: kinds.BaseObjective, answer: Answer) -> None:
        self._mandate = mandate
        self._answer = answer
        self.objective = objective

    def __repr__(self) -> str:
        return (
            f"Solution({self.objective.kind}, {self.certificate.status}: {np.count_nonzero(self._answer.x)} assets, "
            f"expected return {self.expected_return:.2%}, volatility {self.volatility:.2%})"
        )

    @property
    def moments(self) -> Moments:
        return self._mandate.moments

    @property
    def weights_array(self) -> Array:
        # Adding zero copies the weights, and turns −0.0 into 0.0.
        return self._answer.x + 0.0

    @property
    def weights(self) -> pd.Series:
        return pd.Series(self.weights_array, self.moments.assets, name="weight", copy=False)

    @property
    def kept(self) -> dict[str, float]:
        """Positions without estimates that may not be traded. They use up budget, and are not among `weights`."""
        return dict(self._mandate.kept)

    @property
    def cash(self) -> float:
        cash = 1 - math.fsum((*self._answer.x.tolist(), *self._mandate.kept.values()))
        return 0.0 if abs(cash) < 1e-11 else cash

    @property
    def risk_free(self) -> float:
        return self._mandate.risk_free

    @property
    def expected_return(self) -> float:
        """Before trading costs, and with cash at the risk-free rate."""
        return float(self._mandate.excess @ self._answer.x) + self.risk_free

    @property
    def net_return(self) -> float:
        """The expected return less the trading cost, spread over the holding period."""
        return self._mandate.gain(self._answer.x) + self.risk_free

    @cached_property
    def volatility(self) -> float:
        return self._mandate.variance(self._answer.x) ** 0.5

    @property
    def _is_riskless(self) -> bool:
        return self.volatility**2 <= 1e-15 * self._mandate.typical_variance * float(self._answer.x @ self._answer.x)

    @property
    def sharpe(self) -> float:
        return math.nan if self._is_riskless else (self.expected_return - self.risk_free) / self.volatility

    @property
    def objective_value(self) -> float | None:
        """What was minimised; for max-sharpe and target-volatility, what was maximised."""
        if isinstance(self.objective, kinds.Recipe):
            return None
        maximised = isinstance(self.objective, kinds.MaxSharpe | kinds.TargetVolatility)
        return -self._answer.loss if maximised else self._answer.loss

    @property
    def risk_aversion(self) -> float | None:
        """The λ at which `RiskAversion` gives this portfolio, for the objectives that lie on the frontier."""
        if isinstance(self.objective, kinds.RiskAversion):
            return float(self.objective.risk_aversion)
        total = self._answer.reward + self._answer.risk
        off_frontier = isinstance(self.objective, kinds.TailRisk | kinds.MinTrackingError)
        return None if off_frontier or self.objective.l2 or not total else self._answer.risk / total

    @property
    def leverage(self) -> float:
        return float(np.abs(self._answer.x).sum()) + sum(map(abs, self._mandate.kept.values()))

    @property
    def turnover(self) -> float | None:
        holdings = self._mandate.holdings
        return None if holdings is None else holdings.turnover(self._answer.x)

    @property
    def trading_cost(self) -> float | None:
        """The one-off cost that the objective was charged, as a fraction of the portfolio."""
        costs = self._mandate.costs
        return None if costs is None else costs(self._answer.x)

    @property
    def tracking_error(self) -> float | None:
        return None if self._mandate.benchmark is None else self._mandate.tracking_variance(self._answer.x) ** 0.5

    @property
    def cvar(self) -> float | None:
        """For the CVaR objectives: the mean loss in one period of the tail."""
        if not isinstance(self.objective, kinds.TailRisk):
            return None
        losses, cash_loss = past_losses(self._mandate, [])
        return tail_mean(losses @ self._answer.x, self.objective.confidence) + cash_loss

    @property
    def certificate(self) -> Certificate:
        return self._answer.certificate

    @property
    def tradable(self) -> bool:
        """False for an answer that failed its check, which only the methods kept for study return."""
        return self.certificate.status in ("optimal", "not-proved", "heuristic")

    @property
    def verdict(self) -> str:
        return verdict(self.objective, self._answer)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        last = doubts(self._mandate, self.objective, self._answer) if self.tradable else (self.verdict,)
        return tuple(dict.fromkeys((*self.moments.warnings, *self._mandate.warnings, *last)))

    @property
    def program(self) -> QuadraticProgram | None:
        """The quadratic program that the weights solve, if there is one."""
        return None if isinstance(self.objective, kinds.TailRisk) else self._answer.program

    @property
    def result(self) -> QuadraticResult | None:
        """The engine's result, with its counts of steps and any trace."""
        return self._answer.result

    @cached_property
    def _margins(self) -> Margins | None:
        """None for an answer without multipliers that can be trusted."""
        trusted = self.tradable and self._answer.result is not None
        return Margins(self._mandate, self.objective, self._answer) if trusted else None

    @cached_property
    def binding(self) -> tuple[Binding, ...]:
        """The rules that the portfolio sits on: its target, and then the dearest first."""
        return () if self._margins is None else bindings(self._margins)

    @property
    def exposures(self) -> tuple[Exposure, ...]:
        return tuple(
            Exposure(
                row.name,
                float(row.coefficients @ self._answer.x) + row.kept,
                _finite(row.low),
                _finite(row.high),
                row.is_share,
            )
            for row in self._mandate.limits
        )

    @property
    def risk_shares(self) -> pd.Series:
        """Each asset's share of the variance. They add up to 1, and are all 0 for a portfolio without risk."""
        parts = self._answer.x * self._mandate.covariance_with(self._answer.x)
        shares = np.zeros(len(parts)) if self._is_riskless else parts / parts.sum() + 0.0
        return pd.Series(shares, self.moments.assets, name="risk_share")

    @cached_property
    def entry_returns(self) -> pd.Series:
        """For each asset not held, the expected return above which it would be bought; NaN where none can be given."""
        absent = np.flatnonzero(self._answer.x == 0)
        returns = np.full(len(absent), math.nan) if self._margins is None else entry_returns(self._margins, absent)
        return pd.Series(returns, self.moments.assets[absent], name="entry_return")

    def broken_rules(self, weights: Any) -> tuple[str, ...]:
        """A sentence for each rule, the budget aside, that other `weights` break, such as these after rounding."""
        mandate, table = self._mandate, by_asset("weights", weights)
        x = Universe(self.moments, table).spread("weights", table)
        sentences = [words for rule, words in breaches(mandate, x, LIMIT_TOLERANCE) if not rule.is_budget]
        short = [self.moments.names[at] for at in np.flatnonzero((x < -LIMIT_TOLERANCE) & (mandate.min_weight == 0))]
        return (*sentences, f"min_weight 0% is broken by {listing(short)}") if short else tuple(sentences)

    def as_dict(self) -> dict[str, Any]:
        """Plain data that is strict JSON: what is unknown or infinite is None."""
        names, x, certificate = self.moments.names, self.weights_array, self.certificate
        figures = ("cash", "expected_return", "volatility", "sharpe", "risk_aversion", "objective_value", "leverage")
        optional = ("turnover", "trading_cost", "tracking_error", "cvar")
        document = {
            "objective": self.objective.kind,
            "weights": dict(zip(names, map(_finite, x.tolist()), strict=True)),
            **{name: _finite(getattr(self, name)) for name in figures},
            **{name: value for name in optional if (value := _finite(getattr(self, name))) is not None},
            **({"net_return": self.net_return} if self._mandate.costs else {}),
            **({"kept": self.kept} if self.kept else {}),
            "certificate": certificate_as_dict(certificate) | {"verdict": self.verdict},
            "binding": [asdict(binding) for binding in self.binding],
            "exposures": [asdict(exposure) for exposure in self.exposures],
            "risk_shares": {names[at]: _finite(share) for at, share in enumerate(self.risk_shares.tolist()) if x[at]},
            "entry_returns": {str(name): _finite(value) for name, value in self.entry_returns.items()},
            "warnings": list(self.warnings),
        }
        if trace := getattr(self.result, "trace", ()):
            document["trace"] = [{"t": entry.t, "q": _finite(entry.q), "steps": entry.steps} for entry in trace]
        return document


def certificate_as_dict(certificate: Certificate) -> dict[str, Any]:
    return {"status": certificate.status, "gap": _finite(certificate.gap), "violation": _finite(certificate.violation)}


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
