"""Whether rules can hold together. Under `max_assets` or `min_holding`, that can be too hard to decide."""

import math

from portfolio.allocation.mandate import Mandate
from portfolio.allocation.places import first_choice, is_selection, search_program, too_few_places
from portfolio.allocation.tradeoff import LIMIT_TOLERANCE, Answer, Tradeoff, Unsolved

SEARCH_BUDGET = 2000
# A search costs the square of the number of assets: this allows five among 450 assets, and 400 among 50.
ALLOWANCE = 1_000_000


def passes_quick_tests(mandate: Mandate) -> bool:
    """The linear rules and plain counting. Every mandate that can hold passes."""
    try:
        _within_linear_rules(mandate)
    except Unsolved as failure:
        return failure.status != "infeasible"
    return True


def _within_linear_rules(mandate: Mandate) -> Answer:
    if not mandate.is_convex and too_few_places(mandate):
        raise Unsolved("infeasible")
    return Tradeoff(mandate).solve_once(0.0, 0.0)


class Feasibility:
    """Tests that share an allowance for searches. `in_doubt` tells whether any was left undecided."""

    def __init__(self) -> None:
        self._allowance = ALLOWANCE
        self.in_doubt = False

    def may_hold(self, mandate: Mandate) -> bool:
        return self._decide(mandate) is not False

    def surely_holds(self, mandate: Mandate) -> bool:
        return self._decide(mandate) is True

    def _decide(self, mandate: Mandate) -> bool | None:
        try:
            answer = _within_linear_rules(mandate)
            if mandate.max_tracking_error < math.inf:
                answer = Tradeoff(mandate).closest()
            verdict = self._from_relaxed(mandate, answer)
        except Unsolved as failure:
            verdict = False if failure.status == "infeasible" else None
        self.in_doubt |= verdict is None
        return verdict

    def _from_relaxed(self, mandate: Mandate, answer: Answer) -> bool | None:
        """The loss of `answer` is the least squared tracking error, or 0 where that has no limit."""
        spare = (mandate.max_tracking_error + LIMIT_TOLERANCE / 10) ** 2 - answer.loss
        if spare < 0 or mandate.is_convex or is_selection(mandate, answer.x):
            return spare >= 0
        assert answer.program is not None and answer.result is not None
        allowed = answer.result.objective + spare
        if first_choice(mandate, answer.program, answer.x) < allowed:
            return True
        if self._allowance <= 0:
            return None
        self._allowance -= len(answer.x) ** 2
        found = search_program(mandate, answer.program, SEARCH_BUDGET)
        if found.result is not None and found.result.objective <= allowed:
            return True
        return False if found.proved or found.bound > allowed else None
