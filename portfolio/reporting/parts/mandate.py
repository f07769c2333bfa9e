"""The rules of a mandate, in a few lines."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

from portfolio.allocation.constraints import Constraints
from portfolio.allocation.explanation import Exposure
from portfolio.reporting.content import Facts
from portfolio.wording import listing

MOST_RULES = 8
RULE_NAMES = {
    "budget": "Budget",
    "target": "Target",
    "frozen": "Frozen positions",
    "max_weight": "Weight cap",
    "min_weight": "Weight floor",
    "max_assets": "Holdings limit",
    "min_holding": "Minimum holding",
    "max_cash": "Cash cap",
    "min_cash": "Cash floor",
    "max_leverage": "Leverage limit",
    "max_turnover": "Turnover limit",
    "max_tracking_error": "Tracking error limit",
}
_OPENING_SETTING = re.compile(rf"^({'|'.join(name for name in RULE_NAMES if '_' in name)})( -?\d\S*)?(?= )")


def plain_rule(message: str) -> str:
    """`max_weight 15% binds` becomes `the weight cap of 15% binds`."""

    def in_words(found: re.Match[str]) -> str:
        return f"the {RULE_NAMES[found[1]].lower()}" + (f" of{found[2].replace('-', '−')}" if found[2] else "")

    return _OPENING_SETTING.sub(in_words, message)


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
        ("Not to be traded", listing(rules.frozen, 3)),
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
