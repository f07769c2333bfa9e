"""The fewest rules that cannot hold together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from portfolio.allocation.mandate import Mandate
from portfolio.allocation.rules import Rule, loosened, rules_of

Test = Callable[[Mandate], bool]
Choice = frozenset[int]
# Past this many solves, a conflict from which no rule can be dropped is named, although a smaller one may exist.
MOST_TESTS = 3000
# Past this many assets, hundreds of searches take too long, so a smaller conflict is sought only by the quick test.
MOST_ASSETS_SEARCHED = 100


def keeping(mandate: Mandate, kept: Sequence[Rule]) -> Mandate:
    """The mandate with no rules but `kept`, which may cover only some of their assets."""
    dropped = []
    for rule in rules_of(mandate):
        if isinstance(rule.where, np.ndarray):
            same = [np.asarray(other.where) for other in kept if other.field == rule.field]
            dropped.append(replace(rule, where=np.setdiff1d(rule.where, same[0])) if same else rule)
        elif not any((other.field, other.where) == (rule.field, rule.where) for other in kept):
            dropped.append(rule)
    return loosened(mandate, dropped)


def smallest_conflict(mandate: Mandate, holds: Test, quick: Test | None = None) -> list[Rule]:
    """The fewest rules under which `holds` still fails. `quick` is a cheaper test, which fails only where that does."""
    rules = rules_of(mandate)
    everything = frozenset(range(len(rules)))

    def on_choices(test: Test) -> Callable[[Choice], bool]:
        return cache(lambda chosen: test(loosened(mandate, [rules[at] for at in everything - chosen])))

    conflict, holds_with = everything, on_choices(holds)
    seeking = holds_with
    if quick is not None and not quick(mandate):
        passes_with = on_choices(quick)
        conflict = _pruned(conflict, conflict, passes_with)
        if not mandate.is_convex and len(mandate.lower) > MOST_ASSETS_SEARCHED:
            seeking = passes_with
    conflict = _pruned(conflict, conflict, holds_with)
    conflict = _fewest(conflict, everything, seeking) or _after_exchanges(conflict, everything, seeking)
    # A test that was too hard to decide may be easy now that other rules are gone.
    conflict = _pruned(conflict, conflict, holds_with)
    return _fewest_assets(mandate, [rules[at] for at in sorted(conflict)], holds)


def _pruned(conflict: Choice, droppable: Choice, holds_with: Callable[[Choice], bool]) -> Choice:
    for at in sorted(droppable, reverse=True):
        if not holds_with(conflict - {at}):
            conflict -= {at}
    return conflict


def _fewest(conflict: Choice, everything: Choice, holds_with: Callable[[Choice], bool]) -> Choice | None:
    """A smallest conflict, or None if showing that takes too long.

    Every conflict includes a rule from each set whose removal would mend the mandate. So collect such sets until the
    smallest choice that meets them all is itself a conflict.
    """
    remedies: list[Choice] = []
    size = 0
    while size < len(conflict):
        if len(remedies) * len(everything) > MOST_TESTS:
            return None
        chosen = _meeting_all(remedies, size)
        if chosen is None:
            size += 1
            continue
        if not holds_with(chosen):
            return chosen
        for at in sorted(everything - chosen):
            if holds_with(chosen | {at}):
                chosen |= {at}
        remedies.append(everything - chosen)
    return conflict


def _meeting_all(sets: list[Choice], most: int) -> Choice | None:
    """A choice of at most `most` members that has one of each set."""
    if not sets:
        return frozenset()
    tried: set[int] = set()
    shortest = min(sets, key=len)
    for member in sorted(shortest) if most else ():
        rest = _meeting_all([members - tried for members in sets if member not in members], most - 1)
        if rest is not None:
            return rest | {member}
        tried.add(member)
    return None


def _after_exchanges(conflict: Choice, everything: Choice, holds_with: Callable[[Choice], bool]) -> Choice:
    """Take in each other rule that makes several of the conflict's unnecessary."""
    for at in sorted(everything - conflict, reverse=True):
        other = _pruned(conflict | {at}, conflict, holds_with)
        if len(other) < len(conflict):
            conflict = _pruned(other, other, holds_with)
    return conflict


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
