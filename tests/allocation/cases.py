"""Seeded random requests, which mix every rule with every objective on awkward data."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import portfolio as pf

KINDS = (
    "risk-aversion",
    "min-variance",
    "target-return",
    "target-volatility",
    "max-sharpe",
    "min-tracking-error",
    "min-cvar",
    "mean-cvar",
)
SHAPES = ("plain", "few-periods", "duplicated", "riskless", "equal-means", "negative-means", "tied-means")
PERIODS_PER_YEAR = 52


@dataclass(frozen=True)
class Case:
    moments: pf.Moments
    objective: object
    constraints: pf.Constraints = field(default_factory=pf.Constraints)
    holdings: dict | None = None
    cost_bps: float | dict = 0.0
    risk_free: float = 0.0

    @property
    def keywords(self):
        return {"holdings": self.holdings, "cost_bps": self.cost_bps, "risk_free": self.risk_free}

    def solve(self, **more):
        return pf.optimize(self.moments, self.objective, self.constraints, **self.keywords, **more)

    def but(self, **changes):
        return replace(self, **changes)

    def with_mean(self, mean):
        old = self.moments
        return self.but(moments=pf.Moments(mean, old.covariance, scenarios=old.scenarios, periods_per_year=52))


def market(rng, size, shape="plain", scale=1.0):
    periods = max(2, size // 2) if shape == "few-periods" else size + 60
    returns = rng.normal(size=(periods, 2)) @ rng.normal(0.01, 0.01, (2, size))
    returns += rng.normal(size=(periods, size)) * rng.uniform(0.01, 0.04, size)
    mean = rng.normal(0.08, 0.06, size)
    if shape == "duplicated":
        returns[:, -1], mean[-1] = returns[:, 0], mean[0]
    if shape == "riskless":
        returns[:, -1], mean[-1] = 0.0, 0.01
    mean = {"equal-means": np.full(size, 0.07), "negative-means": -abs(mean), "tied-means": mean.round(1)}.get(
        shape, mean
    )
    returns = scale * (returns - returns.mean(axis=0))
    covariance = PERIODS_PER_YEAR * returns.T @ returns / (periods - 1)
    return pf.Moments(
        pd.Series(scale * mean, [f"A{at}" for at in range(size)]),
        covariance,
        scenarios=returns + scale * mean / PERIODS_PER_YEAR,
        periods_per_year=PERIODS_PER_YEAR,
    )


def random_case(seed, kind=None, *, shapes=SHAPES, sizes=(1, 2, 3, 5, 8, 12, 20, 30), scales=(1e-4, 1e-2, 1, 1, 1e2)):
    """The rules are laid around one portfolio: most with room, some exactly on it, and a few beyond it."""
    rng = np.random.default_rng(seed)
    kind = kind or rng.choice(KINDS)
    scale = float(rng.choice(scales))
    moments = market(rng, int(rng.choice(sizes)), rng.choice(shapes), scale)
    anchor, rules = _anchor_and_bounds(rng, moments.names)
    holdings = _add_trading_rules(rng, moments.names, anchor, rules)
    rules["limits"] = _limits(rng, moments.names, anchor) if rng.random() < 0.6 else ()
    if kind == "min-tracking-error" or ("cvar" not in kind and rng.random() < 0.2):
        _add_benchmark(rng, moments, anchor, rules, limited=kind != "min-tracking-error" or rng.random() < 0.3)
    risk_free = scale * float(rng.choice([0, 0, 0.02, 0.05]))
    objective = _objective(rng, kind, moments, anchor, risk_free, scale)
    takes_costs = kind not in ("min-variance", "min-tracking-error") and getattr(objective, "target", 0) is not None
    cost_bps = 0.0
    if takes_costs and rng.random() < 0.35:
        cost_bps = scale * float(rng.choice([5, 50, 300]))
        if rng.random() < 0.4:
            cost_bps = {name: cost_bps * int(rng.integers(3)) for name in moments.names}
    return Case(moments, objective, pf.Constraints(**rules), holdings, cost_bps, risk_free)


def solvable_case(seed, kinds=KINDS, *, wanted=lambda case: True, **options):
    """The first of a seeded series of cases that is wanted and has an answer."""
    for attempt in range(100):
        case = random_case([seed, attempt], kinds[seed % len(kinds)], **options)
        with suppress(pf.InfeasibleError, pf.InputError):
            if wanted(case) and case.solve():
                return case
    raise AssertionError(f"no case of series {seed} has an answer")


def _room(rng):
    return float(rng.choice([-1 / 8, 0, 1 / 64, 1 / 16, 1 / 4], p=[0.04, 0.14, 0.27, 0.35, 0.2]))


def _weights(rng, size, total=1.0):
    """In 64ths, so that sums are exact."""
    return rng.multinomial(round(64 * total), rng.dirichlet(np.ones(size))) / 64


def _anchor_and_bounds(rng, names):
    size, short = len(names), rng.random() < 0.4
    budget = float(rng.choice([1, 1, 0, 0.5] if short else [1, 1, 1, 0.75]))
    anchor = _weights(rng, size, budget + 0.5) - _weights(rng, size, 0.5) if short else _weights(rng, size, budget)
    rules = {"budget": budget}
    if short:
        rules["min_weight"] = min(anchor.min(), 0) - abs(_room(rng))
    if rng.random() < 0.6:
        rules["max_weight"] = anchor.max() + _room(rng)
    if rng.random() < 0.2:
        rules["max_weight"] = {name: weight + abs(_room(rng)) for name, weight in zip(names, anchor, strict=True)}
    if rng.random() < 0.15:
        lows = [weight - abs(_room(rng)) for weight in anchor]
        rules["min_weight"] = {name: low if short else max(low, 0) for name, low in zip(names, lows, strict=True)}
    if rng.random() < (0.6 if short else 0.1):
        rules["max_leverage"] = max(np.abs(anchor).sum() + _room(rng), 0)
        if short and rng.random() < 0.3:
            rules |= {"min_weight": -np.inf, "max_weight": np.inf}
    if rng.random() < 0.2:
        rules |= {"max_cash": float(rng.choice([0.125, 1])), "min_cash": float(rng.choice([0, 0, 0.0625, -0.25]))}
    return anchor, rules


def _add_trading_rules(rng, names, anchor, rules):
    if rng.random() < 0.5:
        return None
    held = (anchor + _weights(rng, len(names))) / 2 if rng.random() < 0.6 else _weights(rng, len(names))
    if rng.random() < 0.3:
        frozen = rng.choice(len(names), min(len(names), 2), replace=False)
        held[frozen] = anchor[frozen]
        rules["frozen"] = [names[at] for at in frozen]
    if rng.random() < 0.7 and held.any():
        rules["max_turnover"] = max(np.abs(anchor - held).sum() / 2 + _room(rng), 0)
    return {name: weight for name, weight in zip(names, held, strict=True) if weight}


def _limits(rng, names, anchor):
    limits = []
    for number in range(rng.integers(1, 7)):
        members = rng.choice(len(names), rng.integers(1, len(names) + 1), replace=False)
        coefficients = np.ones(len(members)) if rng.random() < 0.7 else rng.integers(-8, 17, len(members)) / 8
        unit = 1.0 if (coefficients == 1).all() else float(rng.choice([1, 1, 64]))
        value, sides = float(coefficients @ anchor[members]), rng.choice(["min", "max", "both"])
        low = None if sides == "max" else unit * (value - _room(rng))
        high = None if sides == "min" else unit * (value + _room(rng))
        table = {names[at]: unit * coefficient for at, coefficient in zip(members, coefficients, strict=True)}
        limits.append(pf.Limit(f"L{number}", table, low, high))
        if rng.random() < 0.15:
            limits.append(pf.Limit(f"L{number} again", table, low, high))
    return limits


def _add_benchmark(rng, moments, anchor, rules, limited):
    index = _weights(rng, len(anchor))
    rules["benchmark"] = dict(zip(moments.names, index, strict=True))
    if limited:
        variance = max((anchor - index) @ moments.covariance_array @ (anchor - index), 0)
        typical = moments.covariance_array.diagonal().mean()
        rules["max_tracking_error"] = (variance + 1e-3 * typical) ** 0.5 * rng.uniform(0.6, 1.5)


def _objective(rng, kind, moments, anchor, risk_free, scale):
    years = {"holding_period": float(rng.choice([1, 1, 0.25]))}
    l2 = float(rng.choice([0, 0, 0, 0.01, 0.5]))
    aversion = float(rng.choice([0, 1e-9, 1e-4, 0.1, 0.5, 0.85, 0.99, 1]))
    target = risk_free + (moments.mean_array - risk_free) @ anchor + scale * rng.normal(0, 0.015)
    variance = max(anchor @ moments.covariance_array @ anchor, 0) + 1e-4 * scale**2
    confidence = float(rng.choice([0.8, 0.95, 0.99]))
    return {
        "risk-aversion": pf.RiskAversion(aversion, l2=l2 * scale, **years),
        "min-variance": pf.MinVariance(l2=l2 * scale**2),
        "target-return": pf.TargetReturn(target, l2=l2 * scale**2, **years),
        "target-volatility": pf.TargetVolatility(variance**0.5 * rng.uniform(0.8, 1.3), l2=l2 * scale, **years),
        "max-sharpe": pf.MaxSharpe(l2=l2 * scale**2, **years),
        "min-tracking-error": pf.MinTrackingError(l2=l2 * scale**2),
        "min-cvar": pf.MinCVaR(target if rng.random() < 0.5 else None, confidence=confidence, **years),
        "mean-cvar": pf.MeanCVaR(aversion, confidence=confidence, **years),
    }[kind]
