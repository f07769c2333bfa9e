"""Shadow prices: what the objective would gain per unit of room in each rule that is tight."""

import math
from dataclasses import dataclass, replace

import numpy as np
from msgspec.structs import replace as replace_setting

from portfolio.allocation import objectives as kinds
from portfolio.allocation.margins import NUDGE, TIGHT, Margins
from portfolio.allocation.rules import Rule, loosened, rules_of
from portfolio.engine.qp.problem import Array

# Below these shares of a typical slope, a multiplier and a difference of two solves are rounding.
MULTIPLIER_NOISE = 1e-12
MEASUREMENT_NOISE = 1e-9


@dataclass(frozen=True)
class Price:
    """The objective's gain per unit of room in a tight rule, and each asset's part in it for a rule on assets."""

    rule: Rule
    gain: float
    by_asset: dict[int, float]


def prices(margins: Margins) -> list[Price]:
    """The dearest first."""
    found = [price for rule in rules_of(margins.mandate) if (price := _price(margins, rule)) is not None]
    found.sort(key=lambda price: -price.gain)
    # An equality is tight on both sides, of which at most one is worth having.
    rows = [price.rule.where if price.rule.field.startswith("row") else price.rule.field for price in found]
    return [price for at, price in enumerate(found) if rows[at] not in rows[:at]]


def target_price(margins: Margins) -> float | None:
    """None if the objective has no target, or has room to spare."""
    price, mandate, objective = margins.answer.target_price, margins.mandate, margins.objective
    if not price or not margins.target_is_degenerate:
        return price or None
    volatility = isinstance(objective, kinds.TargetVolatility)
    room = NUDGE * (mandate.typical_variance**0.5 if volatility else mandate.typical_return)
    target = objective.target + (room if volatility else -room)  # type: ignore[attr-defined]
    fall = margins.fall(mandate, replace_setting(objective, target=target))
    return price if math.isnan(fall) else max(fall / room, 0.0)


def _price(margins: Margins, rule: Rule) -> Price | None:
    if rule.field == "max_assets":
        return None
    size = rule.unit(margins.mandate)
    tight = rule.excess(margins.mandate, margins.x) >= -TIGHT * size
    if not tight.any():
        return None
    if isinstance(rule.where, np.ndarray):
        return _price_on_assets(margins, rule, rule.where[tight])
    if rule.field == "min_holding":
        return _price_on_assets(margins, rule, np.flatnonzero(tight))
    return Price(rule, _confirmed(margins, rule, _multiplier(margins, rule), size), {})


def _multiplier(margins: Margins, rule: Rule) -> float:
    multipliers = margins.result.multipliers
    if rule.field == "max_tracking_error":
        multiplier = 2 * margins.answer.tracking_price * margins.mandate.max_tracking_error
    elif rule.field == "max_turnover":
        multiplier = multipliers[len(margins.program.rows)]
    elif rule.field == "max_leverage":
        multiplier = multipliers[-1]
    else:
        multiplier = rule.side * float(multipliers[rule.where])
    return float(multiplier) * margins.answer.unit


def _price_on_assets(margins: Margins, rule: Rule, positions: np.ndarray) -> Price | None:
    gains = _gains_by_asset(margins, rule)[positions]
    total = _confirmed(margins, rule, float(gains.sum()))
    if not total and rule.name == "max_weight" and rule.value == 1:
        return None
    if rule.where is None or len(positions) == 1 or not total:
        parts = (gains * (total / (gains.sum() or 1.0))).tolist()
    else:
        alone = (replace(rule, where=np.array([at])) for at in positions)
        parts = [_confirmed(margins, one, gain) for one, gain in zip(alone, gains.tolist(), strict=True)]
    named = rule if rule.where is None else rule.only(margins.mandate, positions)
    return Price(named, total, dict(zip(positions.tolist(), parts, strict=True)))


def _gains_by_asset(margins: Margins, rule: Rule) -> Array:
    mandate, x, (up, down) = margins.mandate, margins.x, margins.slopes
    looser = loosened(mandate, [rule], NUDGE)
    rising = (x >= mandate.upper - TIGHT) & (looser.upper > mandate.upper)
    falling = (x <= mandate.lower + TIGHT) & (looser.lower < mandate.lower)
    return np.where(rising, np.maximum(-up, 0.0), 0.0) + np.where(falling, np.maximum(-down, 0.0), 0.0)


def _confirmed(margins: Margins, rule: Rule, promised: float, size: float = 1.0) -> float:
    """What room in a rule with coefficients of that `size` really brings. The multipliers never promise too little."""
    if promised * size <= MULTIPLIER_NOISE * margins.typical_slope:
        return 0.0
    if not margins.degenerate:
        return promised
    gain = margins.fall(loosened(margins.mandate, [rule], NUDGE * size)) / (NUDGE * size)
    if math.isnan(gain):
        return promised
    return gain if gain * size > MEASUREMENT_NOISE * margins.typical_slope else 0.0
