"""Which rules conflict, and the least change that would mend it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from portfolio.allocation.mandate import Mandate
from portfolio.allocation.rules import UPPER, Rule, loosened, rules_of
from portfolio.allocation.tradeoff import LIMIT_TOLERANCE, Tradeoff, Unsolved
from portfolio.allocation.values import listed, percent, rounded
from portfolio.errors import InfeasibleError

Test = Callable[[Mandate], bool]
# Past this many solves, a conflict from which no rule can be dropped is named, although a smaller one may exist.
MOST_TESTS = 4000
TEST_SEARCH_BUDGET = 2000
MOST_MENDS = 4


def can_hold(mandate: Mandate) -> bool:
    """False only where it is proved that no portfolio meets all the rules."""
    tracked = mandate.max_tracking_error < math.inf
    try:
        tradeoff = Tradeoff(mandate)
        answer = tradeoff.closest() if tracked else tradeoff.solve_once(0.0, 0.0, 1.0)
    except Unsolved as failure:
        return failure.status != "infeasible"
    allowed = (mandate.max_tracking_error + LIMIT_TOLERANCE / 10) ** 2
    if answer.loss > allowed or mandate.is_convex:
        return answer.loss <= allowed

    from portfolio.allocation.selection import is_selection, search_program, too_few_places

    if is_selection(mandate, answer.x) or too_few_places(mandate):
        return is_selection(mandate, answer.x)
    assert answer.program is not None and answer.result is not None
    found = search_program(mandate, answer.program if tracked else tradeoff.program(0.0, 0.0, 0.0), TEST_SEARCH_BUDGET)
    if found.result is None and found.proved:
        return False
    return found.bound + answer.loss - answer.result.objective <= allowed


def explain_conflict(mandate: Mandate) -> InfeasibleError:
    """For a mandate that cannot hold."""
    conflict = smallest_conflict(mandate, can_hold)
    alone = keeping(mandate, conflict)
    mends = _mends(mandate, conflict)
    afterword = ""
    if not mends:
        mends, afterword = _mends(alone, conflict), "; other rules conflict as well"
    names = tuple(dict.fromkeys(rule.name for rule in conflict))
    if (counted := _count_of_bounds(mandate, conflict)) and not afterword:
        return InfeasibleError(counted, names)
    verb = {1: "cannot hold", 2: "cannot both hold"}.get(len(conflict), "cannot all hold")
    shorting = replace(alone, min_weight=np.where(alone.min_weight == 0, -np.inf, alone.min_weight))
    context = " without short sales" if can_hold(shorting) else ""
    subject = listed([rule.words(mandate) for rule in conflict], most=len(conflict))
    advice = f"; {listed(mends[:MOST_MENDS], last='or')}" if mends else ""
    return InfeasibleError(f"{subject} {verb}{context}{advice}{afterword}", names)


def keeping(mandate: Mandate, kept: Sequence[Rule]) -> Mandate:
    """The mandate with no rules but `kept`, which may cover only some of their assets."""
    dropped = []
    for rule in rules_of(mandate):
        if isinstance(rule.where, np.ndarray):
            same = [other.where for other in kept if other.field == rule.field]
            dropped.append(replace(rule, where=np.setdiff1d(rule.where, same[0])) if same else rule)
        elif not any((other.field, other.where) == (rule.field, rule.where) for other in kept):
            dropped.append(rule)
    return loosened(mandate, dropped)


def smallest_conflict(mandate: Mandate, holds: Test) -> list[Rule]:
    """The fewest rules under which `holds` still fails.

    Every conflict includes a rule from each set whose removal would mend the mandate. So collect such sets until the
    smallest choice that meets them all is itself a conflict.
    """
    rules = rules_of(mandate)
    everything = frozenset(range(len(rules)))

    def holds_with(chosen: frozenset[int]) -> bool:
        return holds(loosened(mandate, [rules[at] for at in everything - chosen]))

    conflict = everything
    for at in sorted(everything, reverse=True):
        if not holds_with(conflict - {at}):
            conflict -= {at}
    remedies: list[frozenset[int]] = []
    for _ in range(MOST_TESTS // max(len(rules), 1)):
        chosen = _meeting_all(remedies, len(conflict) - 1)
        if chosen is None:
            break
        if not holds_with(chosen):
            conflict = chosen
            break
        for at in sorted(everything - chosen):
            if holds_with(chosen | {at}):
                chosen |= {at}
        remedies.append(everything - chosen)
    return _fewest_assets(mandate, [rules[at] for at in sorted(conflict)], holds)


def _meeting_all(sets: list[frozenset[int]], most: int) -> frozenset[int] | None:
    """A smallest choice of at most `most` members that has one of each set."""

    def extend(chosen: frozenset[int], room: int) -> frozenset[int] | None:
        missed = min((members for members in sets if not members & chosen), key=len, default=None)
        if missed is None:
            return chosen
        trials = (extend(chosen | {member}, room - 1) for member in sorted(missed) if room)
        return next((found for found in trials if found is not None), None)

    trials = (extend(frozenset(), size) for size in range(most + 1))
    return next((found for found in trials if found is not None), None)


def _fewest_assets(mandate: Mandate, conflict: list[Rule], holds: Test) -> list[Rule]:
    """Narrow each rule that was written asset by asset to the assets that the conflict needs."""
    for at, rule in enumerate(conflict):
        by_asset = rule.field == "pin_upper" or isinstance(getattr(mandate.constraints, rule.field, None), dict)
        if not by_asset or not isinstance(rule.where, np.ndarray):
            continue
        needed = rule.where
        for position in rule.where:
            fewer = needed[needed != position]
            others = [*conflict[:at], *conflict[at + 1 :]]
            if len(fewer) and not holds(keeping(mandate, [*others, replace(rule, where=fewer)])):
                needed = fewer
        conflict[at] = rule.only(mandate, needed)
    return conflict


def _mends(mandate: Mandate, conflict: Sequence[Rule]) -> list[str]:
    """For each rule that can mend the mandate alone, how; the smallest change first, and the budget last."""
    rooms = [(rule, room) for rule in conflict if (room := _least_room(mandate, rule)) is not None]
    rooms.sort(key=lambda pair: (pair[0].name == "budget", pair[1]))
    return [_mend_in_words(mandate, rule, room) for rule, room in rooms]


def _least_room(mandate: Mandate, rule: Rule) -> float | None:
    """By bisection, and then out to a round number that is known to do."""

    def enough(room: float) -> bool:
        return can_hold(loosened(mandate, [rule], room))

    if not enough(math.inf):
        return None
    whole = rule.field == "max_assets"
    value = 0.0 if rule.value is None or rule.field == "pin_upper" else rule.value
    too_little, ample = 0.0, 1.0 if whole else max(abs(value), 0.01)
    while not enough(ample):
        too_little, ample = ample, 4 * ample
        if ample > 1e12:
            return None
    while ample - too_little > (0.5 if whole else 1e-5 * max(abs(value + rule.direction * ample), 0.01)):
        middle = (too_little + ample) / 2
        too_little, ample = (too_little, middle) if enough(middle) else (middle, ample)
    if whole:
        return math.floor(ample)
    for room in (too_little, ample):
        rounder = abs(rounded(value + rule.direction * room, rule.direction, finest=1e-6) - value)
        if enough(rounder):
            return rounder
    return ample


def _mend_in_words(mandate: Mandate, rule: Rule, room: float) -> str:
    subject = rule.subject(mandate)
    each = " each" if np.size(rule.where) > 1 else ""
    if rule.field == "pin_upper":
        return f"let {listed(rule.assets(mandate))} move by {100 * room:.4g} points{each}"
    verb, bound = ("raise", "at least") if rule.direction == UPPER else ("lower", "at most")
    if rule.value is None:
        return f"{verb} {subject} by {100 * room:.4g} points{each}"
    return f"{verb} {subject} to {bound} {rule.show(rule.value + rule.direction * room)}"


def _count_of_bounds(mandate: Mandate, conflict: Sequence[Rule]) -> str | None:
    """The commonest conflict, one bound for all against the budget, in plainer words."""
    if len(conflict) != 2 or conflict[1].name != "budget" or mandate.kept:
        return None
    bound, budget = conflict
    size = len(mandate.lower)
    if bound.value is None or bound.name not in ("min_weight", "max_weight") or np.size(bound.where) != size:
        return None
    if (room := _least_room(mandate, bound)) is None:
        return None
    total, mended = percent(size * bound.value), percent(bound.value + bound.direction * room)
    opening = f"{bound.name} {percent(bound.value)} on {size} asset{'s' * (size > 1)}"
    if bound.side == UPPER:
        return f"{opening} can invest only {total} and not {budget.words(mandate)}; raise it to at least {mended}"
    return f"{opening} needs {total}, more than {budget.words(mandate)}; lower it to at most {mended}"
