"""The rules of a mandate, in a few lines."""

import math
from collections.abc import Callable, Mapping, Sequence

from portfolio.allocation.constraints import Constraints
from portfolio.allocation.explanation import Exposure
from portfolio.reporting import text
from portfolio.reporting.content import Facts

MOST_RULES = 6


def mandate_facts(rules: Constraints, limits: Sequence[Exposure]) -> Facts:
    least, most = rules.min_weight, rules.max_weight
    bounds = "set asset by asset" if isinstance(least, Mapping) or isinstance(most, Mapping) else _between(least, most)
    ceilings = {
        "Leverage": rules.max_leverage,
        "Turnover": rules.max_turnover,
        "Tracking error": rules.max_tracking_error,
    }
    pairs = [
        ("Each weight", bounds),
        ("Budget", "" if rules.budget == 1 else _share(rules.budget)),
        ("Cash", _cash(rules)),
        ("Holdings", f"at most {rules.max_assets:,}" if rules.max_assets else ""),
        ("Each holding", _between(rules.min_holding, None) if rules.min_holding else ""),
        *((name, _between(None, ceiling)) for name, ceiling in ceilings.items() if ceiling is not None),
        ("Not to be traded", text.listing(rules.frozen, 3)),
        *((each.name, _between(each.min, each.max, _share if each.is_share else _score)) for each in limits),
    ]
    pairs = [pair for pair in pairs if pair[1]]
    if len(pairs) > MOST_RULES:
        pairs[MOST_RULES - 1 :] = [(f"{len(pairs) - MOST_RULES + 1:,} more rules", "see the limits and the settings")]
    return Facts("The mandate", pairs)


def _cash(rules: Constraints) -> str:
    if rules.max_cash is None:
        return _share(rules.min_cash) if rules.min_cash else ""
    return _between(rules.min_cash, rules.max_cash)


def _share(value: float) -> str:
    return _score(100 * value) + "%"


def _score(value: float) -> str:
    return f"{value:zg}".replace("-", "−")


def _between(least: float | None, most: float | None, show: Callable[[float], str] = _share) -> str:
    low, high = (show(side) if side is not None and math.isfinite(side) else "" for side in (least, most))
    if low and high:
        return low if low == high else f"{low} to {high}"
    return f"at least {low}" if low else f"at most {high}" if high else "no limit"
