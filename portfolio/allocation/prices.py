"""What the rules cost at the margin: shadow prices, and the returns at which assets would enter.

Both are read from the multipliers. Where more rules are tight than weights are free, as with a duplicated limit or ten
assets at a 10% cap, the multipliers are not unique and may promise a gain that moving one rule would not bring. There
the problem is solved again with the rule moved a little.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from msgspec.structs import replace as replace_setting

from portfolio.allocation import objectives as kinds
from portfolio.allocation.convex import solve_convex
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.rules import Rule, loosened, rules_of
from portfolio.allocation.tradeoff import Answer, Unsolved
from portfolio.engine.qp.problem import Array

TIGHT = 1e-9
NUDGE = 1e-6


@dataclass(frozen=True)
class Price:
    """The objective's gain per unit of room in a tight rule, and each asset's part in it for a rule on assets."""

    rule: Rule
    gain: float
    by_asset: dict[int, float]


class Margins:
    def __init__(self, mandate: Mandate, objective: kinds.BaseObjective, answer: Answer) -> None:
        assert answer.program is not None and answer.result is not None
        self.mandate, self.objective, self.answer = mandate, objective, answer
        self.program, self.result, self.x = answer.program, answer.result, answer.x

    def prices(self) -> list[Price]:
        found = [price for rule in rules_of(self.mandate) if (price := self._price(rule)) is not None]
        # An equality is tight on both sides, of which at most one is worth having.
        found.sort(key=lambda price: -price.gain)
        rows = [price.rule.where if price.rule.field.startswith("row") else price.rule.field for price in found]
        return [price for at, price in enumerate(found) if rows[at] not in rows[:at]]

    def target_price(self) -> float | None:
        """None if the objective has no target, or has room to spare."""
        price, mandate = self.answer.target_price, self.mandate
        if not price:
            return None
        if not self.degenerate:
            return price
        volatility = isinstance(self.objective, kinds.TargetVolatility)
        room = NUDGE * (mandate.typical_variance**0.5 if volatility else mandate.typical_return)
        target = self.objective.target + (room if volatility else -room)  # type: ignore[attr-defined]
        return max(self._fall(mandate, replace_setting(self.objective, target=target)) / room, 0.0)

    def entry_returns(self, absent: np.ndarray) -> Array:
        """NaN where no expected return would bring the asset in, or where the choice of assets is itself a search."""
        mandate, reward = self.mandate, self.answer.reward * self.answer.unit
        full = np.count_nonzero(self.x) + len(mandate.kept) >= mandate.max_assets
        if mandate.min_holding > 0 or mandate.choices is not None or full or reward <= 0:
            return np.full(len(absent), math.nan)
        allowed = mandate.upper[absent] > 0
        drag = self._slopes[0][absent]
        if self.degenerate:
            if self.answer.target_price is not None and isinstance(self.objective, kinds.TargetReturn | kinds.MinCVaR):
                reward = self.target_price() or math.nan
            drag[allowed] = self._drags(absent[allowed])
        return np.where(allowed, mandate.moments.mean_array[absent] + np.maximum(drag, 0.0) / reward, math.nan)

    def _drags(self, assets: np.ndarray) -> Array:
        """The loss per unit of each asset that is forced in."""
        mandate, (up, down) = self.mandate, self._slopes
        if len(self._tight_rows) == 1 and mandate.row_lower[0] == mandate.row_upper[0] and mandate.lower.min() >= 0:
            # With the budget alone, the newcomer replaces the asset that is missed least.
            sellable = self.x > mandate.lower
            return up[assets] + (down[sellable].min() if sellable.any() else math.nan)
        if isinstance(self.objective, kinds.MinCVaR | kinds.MeanCVaR):
            return np.full(len(assets), math.nan)
        forced = (np.where(np.arange(len(up)) == asset, NUDGE, mandate.min_weight) for asset in assets)
        return np.array([-self._fall(replace(mandate, min_weight=least)) / NUDGE for least in forced])

    def _price(self, rule: Rule) -> Price | None:
        mandate = self.mandate
        if rule.field == "max_assets":
            return None
        excess = rule.excess(mandate, self.x)
        size = float(np.abs(mandate.rows[rule.where]).max()) if isinstance(rule.where, int) else 1.0
        tight = excess >= -TIGHT * size
        if not tight.any():
            return None
        if rule.field == "min_holding" or isinstance(rule.where, np.ndarray):
            return self._price_on_assets(rule, np.flatnonzero(tight) if rule.where is None else rule.where[tight])  # type: ignore[index]
        return Price(rule, self._measured(rule, size) if self.degenerate else self._multiplier(rule), {})

    def _multiplier(self, rule: Rule) -> float:
        multipliers, rows = self.result.multipliers, len(self.program.rows)
        if rule.field == "max_tracking_error":
            multiplier = 2 * self.answer.tracking_price * self.mandate.max_tracking_error
        elif rule.field == "max_turnover":
            multiplier = multipliers[rows]
        elif rule.field == "max_leverage":
            multiplier = multipliers[-1]
        else:
            multiplier = rule.side * multipliers[rule.where]
        return max(float(multiplier) * self.answer.unit, 0.0)

    def _price_on_assets(self, rule: Rule, positions: np.ndarray) -> Price | None:
        mandate, (up, down) = self.mandate, self._slopes
        looser = loosened(mandate, [rule], NUDGE)
        rising = (self.x >= mandate.upper - TIGHT) & (looser.upper > mandate.upper)
        falling = (self.x <= mandate.lower + TIGHT) & (looser.lower < mandate.lower)
        gains = (rising * np.maximum(-up, 0.0) + falling * np.maximum(-down, 0.0))[positions]
        total = float(gains.sum())
        if self.degenerate:
            total = self._measured(rule)
            if rule.where is None or len(positions) == 1 or not total:
                gains = gains * (total / gains.sum()) if gains.any() else np.full(len(gains), total / len(gains))
            else:
                gains = np.array([self._measured(replace(rule, where=np.array([at]))) for at in positions])
        if not total and rule.name == "max_weight" and rule.value == 1:
            return None
        named = rule if rule.where is None else rule.only(mandate, positions)
        return Price(named, total, dict(zip(positions.tolist(), gains.tolist(), strict=True)))

    def _measured(self, rule: Rule, size: float = 1.0) -> float:
        room = NUDGE * (size or 1.0)
        fall = self._fall(loosened(self.mandate, [rule], room))
        return fall / room if fall > 1e-13 * abs(self.answer.loss) else 0.0

    def _fall(self, mandate: Mandate, objective: kinds.BaseObjective | None = None) -> float:
        try:
            return self._loss - solve_convex(mandate, objective or self.objective, start=self.result).loss
        except Unsolved:
            return math.nan

    @cached_property
    def _loss(self) -> float:
        """Solved in the same way as the moved problems, so that their difference is free of the first solve's noise."""
        return solve_convex(self.mandate, self.objective, start=self.result).loss

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        """The rise in the loss, with the rows at their prices, per unit that each weight goes up, and goes down."""
        program, x, multipliers = self.program, self.x, self.result.multipliers
        rows = len(program.rows)
        slope = program.linear + program.curvature * self.mandate.covariance_with(x) + program.ridge * x
        slope += multipliers[:rows] @ program.rows
        kink = np.zeros(len(x))
        for distance, rate in zip(program.distances, (*multipliers[rows:], 1.0), strict=False):
            side = np.sign(x - distance.centre)
            slope += rate * distance.weights * side
            kink += rate * distance.weights * (side == 0)
        return self.answer.unit * (kink + slope), self.answer.unit * (kink - slope)

    @cached_property
    def _tight_rows(self) -> Array:
        """The gradient of each tight rule that spans several assets, scaled to a largest entry of 1."""
        mandate, program, x = self.mandate, self.program, self.x
        values, sizes = program.rows @ x, np.abs(program.rows).max(axis=1)
        slack = np.minimum(values - program.row_lower, program.row_upper - values)
        gradients = list(program.rows[(slack <= TIGHT * sizes) & (sizes > 0)])
        for distance, limit in program.distance_limits:
            if distance(x) >= limit - TIGHT:
                gradients.append(distance.weights * np.sign(x - distance.centre))
        if mandate.benchmark is not None and self.answer.tracking_price:
            gradients.append(mandate.covariance_with(x) - mandate.benchmark.pull)
        if self.answer.target_price and len(program.rows) == len(mandate.rows):
            volatility = isinstance(self.objective, kinds.TargetVolatility)
            gradients.append(mandate.covariance_with(x) if volatility else self._gain_gradient())
        return np.array([row / (np.abs(row).max() or 1.0) for row in gradients]).reshape(-1, len(x))

    def _gain_gradient(self) -> Array:
        excess, costs = self.mandate.excess, self.mandate.costs
        if costs is None:
            return excess
        return excess - costs.distance.weights / costs.years * np.sign(self.x - costs.distance.centre)

    @cached_property
    def degenerate(self) -> bool:
        program, x, tight = self.program, self.x, self._tight_rows
        free = (x > program.lower + TIGHT) & (x < program.upper - TIGHT)
        rates = (*self.result.multipliers[len(program.rows) :], 1.0)
        for distance, rate in zip(program.distances, rates, strict=False):
            if rate:
                free &= (np.abs(x - distance.centre) > TIGHT) | (distance.weights == 0)
        if np.count_nonzero(free) < len(tight):
            return True
        return bool(len(tight) and np.linalg.matrix_rank(tight[:, free], tol=1e-7) < len(tight))
