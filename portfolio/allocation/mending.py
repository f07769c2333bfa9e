"""A conflict in words, with the least changes that would mend it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from portfolio.allocation.conflict import Test, keeping, smallest_conflict
from portfolio.allocation.feasibility import Feasibility, passes_quick_tests
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.rules import UPPER, Rule, loosened
from portfolio.allocation.values import percent, rounded
from portfolio.errors import InfeasibleError
from portfolio.wording import listing

MOST_MENDS = 4


def explain_conflict(mandate: Mandate) -> InfeasibleError:
    """For a mandate that cannot hold."""
    naming, mending = Feasibility(), Feasibility()
    conflict = smallest_conflict(mandate, naming.may_hold, passes_quick_tests)
    alone = keeping(mandate, conflict)
    mends, afterword = _mends(mandate, conflict, mending.surely_holds), ""
    if not mends:
        afterword = f"; other rules {'may ' * mending.in_doubt}conflict as well"
        mends = _mends(alone, conflict, mending.surely_holds)
    if naming.in_doubt and _may_shrink(alone, conflict):
        afterword += "; the search could not show that each rule named has a part in the conflict"
    opening = _sum_of_bounds(mandate, conflict) or _cannot_hold(alone, conflict)
    advice = f"; {listing(mends[:MOST_MENDS], last='or')}" if mends else ""
    return InfeasibleError(f"{opening}{advice}{afterword}", dict.fromkeys(rule.name for rule in conflict))


def _may_shrink(alone: Mandate, conflict: Sequence[Rule]) -> bool:
    holds = Feasibility().surely_holds
    return not all(holds(loosened(alone, [rule])) for rule in conflict)


def _cannot_hold(alone: Mandate, conflict: Sequence[Rule]) -> str:
    verb = {1: "cannot hold", 2: "cannot both hold"}.get(len(conflict), "cannot all hold")
    shorting = replace(alone, min_weight=np.where(alone.min_weight == 0, -np.inf, alone.min_weight))
    context = " without short sales" if Feasibility().surely_holds(shorting) else ""
    return f"{listing([rule.words(alone) for rule in conflict], most=len(conflict))} {verb}{context}"


def _sum_of_bounds(mandate: Mandate, conflict: Sequence[Rule]) -> str | None:
    """The commonest conflict, the bounds against the budget, in plainer words."""
    if len(conflict) != 2 or not conflict[1].is_budget or mandate.kept:
        return None
    bound, budget = conflict
    if bound.field not in ("min_weight", "max_weight") or budget.name != "budget":
        return None
    size, total = bound.count, percent(float(getattr(mandate, bound.field)[bound.where].sum()))
    subject = bound.words(mandate)
    if bound.subject(mandate) == bound.name:
        subject += f" on {size} asset{'s' * (size > 1)}"
    if bound.side == UPPER:
        return f"{subject} can invest only {total}, less than {budget.words(mandate)}"
    return f"{subject} needs {total}, more than {budget.words(mandate)}"


def _mends(mandate: Mandate, conflict: Sequence[Rule], holds: Test) -> list[str]:
    """How each rule can mend the mandate alone, or with its like; the smallest change first, and the budget last."""
    alike: dict[object, list[Rule]] = {}
    for rule in conflict:
        if rule.field.startswith("row") and not rule.is_budget:
            alike.setdefault((rule.field, rule.value, rule.is_share), []).append(rule)
    changes = [rules for rules in alike.values() if len(rules) > 1] + [[rule] for rule in conflict]
    rooms = [(rules, room) for rules in changes if (room := _least_room(mandate, rules, holds)) is not None]
    rooms.sort(key=lambda pair: (pair[0][0].name == "budget", round(pair[1] / pair[0][0].unit(mandate), 12)))
    if len(rooms) > MOST_MENDS:
        # The same advice for one group after another would crowd out the other kinds.
        kinds = [(len(rules), rules[0].field, rules[0].value, round(room, 9)) for rules, room in rooms]
        rooms = [rooms[at] for at in sorted(range(len(rooms)), key=lambda at: kinds[at] in kinds[:at])]
    return [_mend_in_words(mandate, rules, room) for rules, room in rooms]


def _least_room(mandate: Mandate, rules: Sequence[Rule], holds: Test) -> float | None:
    """The room that the quick tests ask for is the least, if it will do; and mostly it will."""
    room = _bisect_room(mandate, rules, passes_quick_tests)
    if room is None or (room and holds(loosened(mandate, rules, room))):
        return room
    return _bisect_room(mandate, rules, holds)


def _bisect_room(mandate: Mandate, rules: Sequence[Rule], holds: Test) -> float | None:
    """For rules with one value and side. The result is rounded out to a number that is known to do."""

    def enough(room: float) -> bool:
        return holds(loosened(mandate, rules, room))

    if not enough(math.inf):
        return None
    if enough(0.0):
        return 0.0
    rule, unit = rules[0], rules[0].unit(mandate)
    whole = rule.field == "max_assets"
    value = 0.0 if rule.value is None or rule.field == "pin_upper" else rule.value
    too_little, ample = 0.0, 1.0 if whole else max(abs(value), 0.01 * unit)
    while not enough(ample):
        too_little, ample = ample, 4 * ample
        if ample > 1e12 * unit:
            return None
    while ample - too_little > (1 if whole else 1e-5 * max(abs(value + rule.direction * ample), 0.001 * unit)):
        middle = (too_little + ample) // 2 if whole else (too_little + ample) / 2
        too_little, ample = (too_little, middle) if enough(middle) else (middle, ample)
    if whole:
        return ample
    for room in (too_little, ample):
        rounder = abs(
            rounded(value + rule.direction * room, rule.direction, finest=10.0 ** (math.floor(math.log10(unit)) - 6))
            - value
        )
        if enough(rounder):
            return rounder
    return ample


def _mend_in_words(mandate: Mandate, rules: Sequence[Rule], room: float) -> str:
    rule = rules[0]
    each = " each" if rule.count > 1 else ""
    if rule.field == "pin_upper":
        return f"let {listing(rule.assets(mandate))} move by {100 * room:.4g} points{each}"
    subject = rule.subject(mandate) if len(rules) == 1 else f"each of {listing([one.name for one in rules])}"
    if isinstance(rule.where, int) and rule.where and _has_both_sides(mandate, rule.where):
        subject = f"the {'max' if rule.side == UPPER else 'min'} of {subject}"
    verb, bound = ("raise", "at least") if rule.direction == UPPER else ("lower", "at most")
    if rule.value is None:
        return f"{verb} {subject} by {100 * room:.4g} points{each}"
    return f"{verb} {subject} to {bound} {rule.show(rule.value + rule.direction * room)}"


def _has_both_sides(mandate: Mandate, row: int) -> bool:
    return math.isfinite(mandate.limits[row - 1].low + mandate.limits[row - 1].high)
