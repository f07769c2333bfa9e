"""Certificates and shadow prices, in words."""

import math
from dataclasses import dataclass, field

from portfolio.allocation import objectives as kinds
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.margins import Margins
from portfolio.allocation.places import is_full
from portfolio.allocation.prices import prices, target_price
from portfolio.allocation.rules import UPPER, Rule
from portfolio.allocation.selection import gain_from_one_more
from portfolio.allocation.tradeoff import Answer
from portfolio.allocation.values import percent
from portfolio.wording import listing

POINT = 0.01


@dataclass(frozen=True)
class Binding:
    """A rule that the portfolio sits on.

    `shadow_price` is the gain in `Solution.objective_value` per unit of room (1 is 100 points), and never negative.
    For `max_assets` the unit is one more asset.
    For a rule on assets, `assets` has the gain from giving the room to each of them alone.
    """

    name: str
    shadow_price: float
    explanation: str
    assets: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Exposure:
    """Where the portfolio stands on a limit. `is_share` tells a sum of weights from a beta or a score."""

    name: str
    value: float
    min: float | None
    max: float | None
    is_share: bool


def bindings(margins: Margins) -> tuple[Binding, ...]:
    mandate, objective, answer = margins.mandate, margins.objective, margins.answer
    found = []
    for price in prices(margins):
        assets = {mandate.moments.names[at]: gain for at, gain in price.by_asset.items()}
        step = _step(price.rule, mandate)
        worth = _worth(price.gain * step, mandate, objective, answer)
        opening = _rule_opening(price.rule, list(assets), step, mandate)
        found.append(Binding(price.rule.name, price.gain, f"{opening} {worth}", assets))
    if mandate.choices is not None and is_full(mandate, answer.x):
        found.insert(0, _one_more_asset(margins))
    if (gain := target_price(margins)) is not None:
        side = "higher" if isinstance(objective, kinds.TargetVolatility) else "lower"
        worth = _worth(gain * POINT, mandate, objective, answer)
        found.insert(0, Binding("target", gain, f"the target binds: at this rate, a point {side} {worth}"))
    return tuple(found)


def _step(rule: Rule, mandate: Mandate) -> float:
    """A point; for a limit on a beta, a score or a market value, the power of ten nearest a hundredth of it."""
    return POINT if rule.is_share else POINT * 10.0 ** round(math.log10(abs(rule.value or rule.unit(mandate))))


def _one_more_asset(margins: Margins) -> Binding:
    mandate, objective, answer = margins.mandate, margins.objective, margins.answer
    gain, proved = gain_from_one_more(mandate, objective, answer)
    worth = _worth(gain, mandate, objective, answer, is_rate=False)
    if not proved:
        worth = f"{worth}, or more" if gain else "gained nothing in a short search"
    return Binding("max_assets", gain, f"max_assets {mandate.max_assets:g} binds: one more asset {worth}")


def _rule_opening(rule: Rule, assets: list[str], step: float, mandate: Mandate) -> str:
    if rule.field == "pin_upper":
        return f"{listing(assets)} may not be traded: at this rate, one point of room{' each' * (len(assets) > 1)}"
    subject = rule.words(mandate)
    if rule.is_budget:
        return f"{subject} binds: at this rate, investing one point {'more' if rule.side == UPPER else 'less'}"
    where = "" if not assets or assets[0] in subject else f" on {listing(assets)}"
    room = "one more point of room" if rule.is_share else f"{step:g} more room"
    moved = "" if rule.value is None else f" ({rule.show(rule.value + rule.direction * step)})"
    return f"{subject} binds{where}: at this rate, {room}{moved}"


def _worth(gain: float, mandate: Mandate, objective: kinds.BaseObjective, answer: Answer, is_rate: bool = True) -> str:
    """A gain in the objective, in the units that people think in."""
    if not gain:
        return "would gain nothing by itself"
    aversion = getattr(objective, "risk_aversion", 1.0)
    if aversion < 1:
        return f"is worth {_points(gain / (1 - aversion))} of {'risk-adjusted' if aversion else 'expected'} return"
    if isinstance(objective, kinds.MaxSharpe):
        return f"would raise the Sharpe ratio{' after l2' * bool(objective.l2)} by {gain:.3g}"
    if isinstance(objective, kinds.TargetVolatility):
        return f"{'is worth' if objective.l2 else 'would add'} {_points(gain)} of expected return"
    if isinstance(objective, kinds.TailRisk):
        periods = (mandate.moments.periods_per_year or 1.0) if isinstance(objective, kinds.MeanCVaR) else 1.0
        return f"would lower CVaR by {_points(gain / periods**0.5)}"
    tracking = isinstance(objective, kinds.MinTrackingError)
    variance = mandate.tracking_variance(answer.x) if tracking else mandate.variance(answer.x)
    if variance <= 1e-14 * mandate.typical_variance:
        return f"would lower the objective by {gain:.3g}"
    after = variance if is_rate else max(variance - gain, 0.0)
    fall, measure = _points(gain / (variance**0.5 + after**0.5)), "tracking error" if tracking else "volatility"
    return f"is worth {fall} of {measure}" if objective.l2 else f"would lower {measure} by {fall}"


def _points(fraction: float) -> str:
    return f"{100 * fraction:.3g} points"


def verdict(objective: kinds.BaseObjective, answer: Answer) -> str:
    found = answer.certificate
    limits = f"no rule is broken by more than {found.violation:.1e}" if found.violation else "every rule is met"
    if found.status == "heuristic":
        what = "risk parity adjusted to the rules" if isinstance(objective, kinds.RiskParity) else objective.kind
        return f"Heuristic: {what} is a rule of thumb and optimises nothing; {limits}."
    if isinstance(objective, kinds.RiskParity):
        nearness = f"is within {found.gap:.1e} of" if found.gap else "equals"
        return f"Optimal: each share of risk {nearness} its budget, and {limits}."
    if found.status == "optimal":
        margin = f" by more than {found.gap:.1e}" if found.gap else ""
        return f"Optimal: no portfolio within the rules is better{margin}, and {limits}."
    if found.status == "not-proved":
        share = f" ({percent(found.gap / abs(answer.loss), 2)} of the objective)" if answer.loss else ""
        return (
            f"Not proved optimal: this is the best choice of assets found, and none is better by more than "
            f"{found.gap:.2g}{share}; a larger solver.search_budget searches on."
        )
    cause = (
        "the solver reached its iteration limit" if found.status == "iteration-limit" else "the answer failed its check"
    )
    distance = f"a gap of {found.gap:.1e} and a violation of {found.violation:.1e}"
    return f"Not optimal: {cause}, with {distance}. Do not trade on it."
