"""A mandate as a list of named rules, each of which can be measured, loosened and put in words."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from portfolio.allocation.mandate import Mandate
from portfolio.allocation.values import percent
from portfolio.engine.qp.problem import Array
from portfolio.wording import listing

UPPER, LOWER = 1, -1


@dataclass(frozen=True, eq=False)
class Rule:
    """One side of one limit, as the user wrote it.

    `field` is the part of the mandate that holds it, and `where` its row or its assets there. `value` is None where it
    differs from asset to asset. `side` is the way in which it loosens.
    """

    name: str
    field: str
    side: int
    value: float | None
    where: int | np.ndarray | None = None
    is_share: bool = True

    @property
    def is_budget(self) -> bool:
        return isinstance(self.where, int) and self.where == 0

    @property
    def count(self) -> int:
        """The number of its assets; 1 for a rule that is not on assets."""
        return len(self.where) if isinstance(self.where, np.ndarray) else 1

    def unit(self, mandate: Mandate) -> float:
        """What moving the whole portfolio does to the rule: 1, but for a limit on numbers such as market values."""
        return (float(np.abs(mandate.rows[self.where]).max()) or 1.0) if isinstance(self.where, int) else 1.0

    def show(self, value: float, digits: int = 6) -> str:
        return percent(value, digits) if self.is_share else f"{value:.{digits}g}"

    def show_breach(self, value: float, excess: float) -> str:
        """With enough digits to tell the value from the limit that it misses by `excess`."""
        return self.show(value, min(max(6, 2 + math.ceil(math.log10(abs(value) / excess or 1))), 12))

    def only(self, mandate: Mandate, positions: np.ndarray) -> "Rule":
        """A rule on assets, for some of them."""
        values = getattr(mandate, self.field)[positions]
        same = bool((values == values[0]).all())
        return replace(self, where=positions, value=float(values[0]) if same else None)

    def assets(self, mandate: Mandate) -> list[str]:
        return [mandate.moments.names[at] for at in self.where] if isinstance(self.where, np.ndarray) else []

    def subject(self, mandate: Mandate) -> str:
        """The setting that a user would change."""
        if self.name == "budget" and self.is_budget:
            return "the budget"
        if self.field == "pin_upper":
            return f"the frozen position{'s' * (self.count > 1)} in {listing(self.assets(mandate))}"
        if isinstance(self.where, np.ndarray) and isinstance(getattr(mandate.constraints, self.field), dict):
            return f"{self.name} of {listing(self.assets(mandate))}"
        return self.name

    def words(self, mandate: Mandate) -> str:
        """Such as `Bonds ≥ 60%` or `max_weight 4%`."""
        subject = self.subject(mandate)
        if self.value is None:
            return subject
        if self.field.startswith("row") and not self.is_budget:
            return f"{subject} {'≤' if self.side == UPPER else '≥'} {self.show(self.value)}"
        return f"{subject} {self.show(self.value)}" if subject == self.name else f"{subject} ({self.show(self.value)})"

    @property
    def direction(self) -> int:
        """The way in which the user's number moves as the rule loosens: more cash is less invested."""
        return -self.side if self.is_budget and self.name != "budget" else self.side

    def excess(self, mandate: Mandate, x: Array) -> Array:
        """By how much `x` breaks the rule: one number, or one for each of its assets. Negative within it."""
        limit = getattr(mandate, self.field)
        if self.field == "pin_upper":
            return np.abs(x - limit)[self.where]
        if self.field == "min_holding":
            return np.where((x == 0) | mandate.pinned, -np.inf, limit - np.abs(x))
        if isinstance(self.where, np.ndarray):
            return self.side * (x - limit)[self.where]
        if self.where is not None:
            return np.array([self.side * (mandate.rows[self.where] @ x - limit[self.where])])
        return np.array([_measure(self.field, mandate, x) - limit])


def _measure(field: str, mandate: Mandate, x: Array) -> float:
    if field == "max_turnover":
        assert mandate.holdings is not None
        return mandate.holdings.turnover(x)
    if field == "max_leverage":
        return float(np.abs(x).sum()) + sum(map(abs, mandate.kept.values()))
    if field == "max_assets":
        return int(np.count_nonzero(x)) + len(mandate.kept)
    return mandate.tracking_variance(x) ** 0.5


def rules_of(mandate: Mandate) -> list[Rule]:
    """Every rule that a user could loosen. That weights are not negative is not one: it is what long-only means."""
    return [*_row_rules(mandate), *_asset_rules(mandate), *_whole_rules(mandate), *_budget_rules(mandate)]


def _budget_rules(mandate: Mandate) -> Iterator[Rule]:
    stated = mandate.constraints
    if stated.max_cash is not None:
        yield Rule("max_cash", "row_lower", LOWER, stated.max_cash, 0)
    elif stated.min_cash > 0:
        yield Rule("max_cash", "row_lower", LOWER, stated.min_cash, 0)
    else:
        yield Rule("budget", "row_lower", LOWER, stated.budget, 0)
    if stated.min_cash:
        yield Rule("min_cash", "row_upper", UPPER, stated.min_cash, 0)
    else:
        yield Rule("budget", "row_upper", UPPER, stated.budget, 0)


def _row_rules(mandate: Mandate) -> Iterator[Rule]:
    for index, row in enumerate(mandate.limits, 1):
        if row.low > -math.inf:
            yield Rule(row.name, "row_lower", LOWER, row.low, index, row.is_share)
        if row.high < math.inf:
            yield Rule(row.name, "row_upper", UPPER, row.high, index, row.is_share)


def _asset_rules(mandate: Mandate) -> Iterator[Rule]:
    for rule, applies in (
        (Rule("min_weight", "min_weight", LOWER, None), np.isfinite(mandate.min_weight) & (mandate.min_weight != 0)),
        (Rule("max_weight", "max_weight", UPPER, None), np.isfinite(mandate.max_weight)),
        (Rule("frozen", "pin_upper", UPPER, None), mandate.pinned),
    ):
        if applies.any():
            yield rule.only(mandate, np.flatnonzero(applies))


def _whole_rules(mandate: Mandate) -> Iterator[Rule]:
    for name in ("max_turnover", "max_leverage", "max_tracking_error", "max_assets"):
        if (value := getattr(mandate, name)) < math.inf:
            yield Rule(name, name, UPPER, value, is_share=name != "max_assets")
    if mandate.min_holding > 0:
        yield Rule("min_holding", "min_holding", LOWER, mandate.min_holding)


def loosened(mandate: Mandate, rules: Iterable[Rule], room: float = math.inf) -> Mandate:
    """The mandate with that much more room in each of `rules`; by default, without them."""
    changed = replace(mandate)
    for rule in rules:
        _move(changed, rule.field, rule.where, rule.side * room)
        if rule.field == "pin_upper":
            _move(changed, "pin_lower", rule.where, -room)
    changed.derive()
    return changed


def _move(mandate: Mandate, field: str, where: int | np.ndarray | None, step: float) -> None:
    old = getattr(mandate, field)
    if where is None:
        setattr(mandate, field, max(old + step, 0.0))
        return
    new = old.copy()
    new[where] += step
    if field == "min_weight":
        new[(old >= 0) & (new < 0)] = 0.0
    setattr(mandate, field, new)


def violation(mandate: Mandate, x: Array) -> float:
    """The most by which `x` breaks any rule."""
    return max(
        0.0, float((mandate.lower - x).max()), *(float(rule.excess(mandate, x).max()) for rule in rules_of(mandate))
    )


def breaches(mandate: Mandate, x: Array, tolerance: float) -> Iterator[tuple[Rule, str]]:
    """Each rule that `x` breaks, with a sentence that says by how much."""
    for rule in rules_of(mandate):
        excess = rule.excess(mandate, x)
        if excess.max() <= tolerance * rule.unit(mandate):
            continue
        if rule.field == "min_holding" or isinstance(rule.where, np.ndarray):
            positions = (np.arange(len(x)) if rule.where is None else np.asarray(rule.where))[excess > tolerance]
            pairs = zip(positions, excess[excess > tolerance], strict=True)
            found = listing([f"{mandate.moments.names[at]} at {rule.show_breach(x[at], by)}" for at, by in pairs])
            broken = rule if rule.where is None else rule.only(mandate, positions)
            yield rule, f"{broken.words(mandate)} is broken by {found}"
        else:
            assert rule.value is not None
            reached = rule.show_breach(rule.value + rule.direction * excess[0], excess[0])
            yield rule, f"{rule.words(mandate)} is broken, at {reached}"
