"""Settings that are allowed, but probably do not do what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from portfolio.allocation import objectives as kinds
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.rules import UPPER, rules_of
from portfolio.allocation.tradeoff import Answer
from portfolio.allocation.values import percent


def doubts(mandate: Mandate, objective: kinds.BaseObjective, answer: Answer) -> Iterator[str]:
    yield from _percentages(mandate, answer)
    if isinstance(objective, kinds.TargetVolatility) and not answer.target_price:
        volatility = mandate.variance(answer.x) ** 0.5
        if volatility < 0.999 * objective.target:
            yield (
                f"the volatility is {percent(volatility, 4)}, below the target of {percent(objective.target)}: "
                "within the rules, more risk would gain nothing"
            )


def _percentages(mandate: Mandate, answer: Answer) -> Iterator[str]:
    """Ceilings such as 15 for 15%, which lie above the whole portfolio and so limit nothing."""
    if not _has_large_ceiling(mandate):
        return
    whole = max(1.0, float(np.abs(answer.x).sum()))
    for rule in rules_of(mandate):
        if rule.side != UPPER or not rule.is_share or rule.is_budget or rule.field in ("pin_upper", "max_leverage"):
            continue
        ceiling = float(mandate.max_weight[rule.where].max()) if rule.field == "max_weight" else rule.value
        if ceiling is not None and 2 * whole <= ceiling < math.inf:
            setting = f"the max of {rule.name}" if rule.field == "row_upper" else rule.name
            yield (
                f"{setting} is {ceiling:g}, which means {percent(ceiling)} and limits nothing; "
                f"for {ceiling:g}% write {ceiling / 100:g}"
            )


def _has_large_ceiling(mandate: Mandate) -> bool:
    """A quick test first, since a backtest asks at every date."""
    others = (mandate.max_turnover, mandate.max_tracking_error, *(row.high for row in mandate.limits))
    return mandate.max_weight.max() >= 2 or any(2 <= ceiling < math.inf for ceiling in others)
