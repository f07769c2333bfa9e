"""Walking portfolios through history: decide at one close, trade at a later one."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from portfolio.allocation.solution import Solution
from portfolio.engine.qp.problem import Array
from portfolio.errors import ConvergenceError, InfeasibleError, PortfolioError
from portfolio.trading.backtest.account import Account
from portfolio.trading.backtest.estimates import Estimates, Known
from portfolio.trading.backtest.result import Rebalancing, SkipKind, Skipped
from portfolio.trading.backtest.tape import Tape
from portfolio.trading.settings import Backtest, Trading
from portfolio.trading.strategy import Decision, Strategy, decide

Progress = Callable[[int, int, str], None]

LEAST_RELAXED = 0.01


class Order(NamedTuple):
    """A decision that waits for its trade. Without `targets` the holdings are kept, but for those delisted."""

    row: int
    targets: Array | None = None
    predicted_volatility: float | None = None


class Replay:
    """One portfolio on its way. With no `strategy` it holds equal weights in the assets that have estimates."""

    def __init__(
        self,
        strategy: Strategy | None,
        estimates: Estimates,
        tape: Tape,
        rows: Sequence[int],
        trading: Trading,
        settings: Backtest,
    ) -> None:
        self.strategy = strategy
        self.estimates = estimates
        self.tape = tape
        self.rows = frozenset(rows)
        self.trading = trading
        self.settings = settings
        self.account = Account(tape, rows[0], settings.capital, trading.cost_bps, settings.borrow_fee)
        self.rebalances: list[Rebalancing] = []
        self.skipped: list[Skipped] = []
        self.remarks: dict[str, list[int]] = {}
        self.turnover_conflicts = 0
        self.relaxed: dict[int, float] = {}
        self.error: PortfolioError | None = None
        self.max_gap = estimates.settings.max_gap_periods(tape.periods_per_year)
        self._orders: deque[Order] = deque()

    @property
    def failures(self) -> list[Skipped]:
        """The dates on which no portfolio was found."""
        return [each for each in self.skipped if each.kind != "within-band"]

    def step(self, row: int) -> None:
        """Catch up with the close of `row`, and decide if it is one of this portfolio's decision rows."""
        if row not in self.rows or self.error:
            return
        self.catch_up(row)
        if not self.account.bust:
            self._orders.append(self._order(row))

    def catch_up(self, row: int) -> None:
        while self._orders and self._orders[0].row + self.settings.lag <= row:
            self._execute(self._orders.popleft())
        self.account.advance(row)

    def _weights_to_trade_from(self) -> Array:
        """The drifted weights or, with a lag so long that an earlier order is still waiting, that order's targets."""
        waiting = (order.targets for order in reversed(self._orders) if order.targets is not None)
        return next(waiting, self.account.weights())

    def _order(self, row: int) -> Order:
        try:
            known = self.estimates.at(row)
        except PortfolioError as error:
            return self._fail(row, "no-estimate", error)
        try:
            chosen, volatility = self._choose(row, known)
        except PortfolioError as error:
            return self._fail(row, "infeasible" if isinstance(error, InfeasibleError) else "not-solved", error)
        targets = np.zeros(len(self.tape.names))
        targets[known.columns] = chosen
        if self.trading.band and self._within_band(targets):
            reason = f"every weight is within {self.trading.band * 100:g} points of its target"
            self.skipped.append(Skipped(self.tape.date(row), "within-band", reason))
            return Order(row)
        return Order(row, targets, volatility)

    def _within_band(self, targets: Array) -> bool:
        weights = self._weights_to_trade_from()
        return bool(weights.any()) and self.trading.within_band(weights - targets)

    def _choose(self, row: int, known: Known) -> tuple[Array | float, float]:
        """The weights for the assets that have estimates, and the volatility that those predict."""
        if self.strategy is None:
            size = len(known.moments)
            return 1 / size, math.sqrt(max(float(known.moments.covariance_array.sum()), 0.0)) / size
        holdings = None
        # Reading them takes a sixth of a small decision. Where an asset is left out, they show that it is sold.
        if self.strategy.weighs_holdings or known.moments.left_out:
            weights = zip(self.tape.names, self._weights_to_trade_from().tolist(), strict=True)
            holdings = {name: weight for name, weight in weights if weight}
        # No warm start: where the optimum is not unique, it would lead to other weights than `optimize` gives.
        solve = partial(
            decide, history=known.history, holdings=holdings, cost_bps=self.trading.cost_bps, moments=known.moments
        )
        try:
            solution = solve(self.strategy).solution
        except InfeasibleError as error:
            if "max_turnover" not in error.rules:
                raise
            self.turnover_conflicts += 1
            if self.settings.on_infeasible != "relax":
                raise
            solution, self.relaxed[row] = _with_more_turnover(self.strategy, solve)
        if not solution.tradable:
            raise ConvergenceError(solution.verdict)
        for warning in solution.warnings:
            self.remarks.setdefault(warning, []).append(row)
        return solution.weights_array, solution.volatility

    def _fail(self, row: int, kind: SkipKind, error: PortfolioError) -> Order:
        """Keep the holdings. Bad input on the first date is a mistake in the settings, so that always ends the run."""
        date = self.tape.date(row)
        mistake = row == self.account.first and not isinstance(error, InfeasibleError | ConvergenceError)
        if mistake or self.settings.on_infeasible == "stop":
            self.error = prefixed(error, f"on {date}")
        self.skipped.append(Skipped(date, kind, str(error)))
        return Order(row)

    def _execute(self, order: Order) -> None:
        account, tape, row = self.account, self.tape, order.row + self.settings.lag
        account.advance(row)
        if account.bust:
            return
        frozen = delisted = unquoted = ~tape.quoted[row]
        if gaps := unquoted.any():
            # Silence before the decision is all that anyone could know of a delisting.
            delisted = tape.silent(order.row - self.max_gap, row) & (account.shares != 0)
        if order.targets is None:
            if delisted.any():
                account.trade(np.zeros(len(delisted)), ~delisted, delisted)
            return
        if gaps:
            frozen = unquoted & ~delisted & ((order.targets != 0) | (account.shares * tape.marks[row] != 0))
        fills = account.trade(order.targets, frozen, delisted)
        if account.bust:
            return
        untraded = tuple(tape.names[column] for column in frozen.nonzero()[0])
        self.rebalances.append(
            Rebalancing(
                decided=tape.date(order.row),
                traded=tape.date(row),
                assets=tape.assets,
                targets=order.targets,
                achieved=account.weights() if untraded else order.targets,
                untraded=untraded,
                turnover=fills.turnover if fills else 0.0,
                cost=fills.cost if fills else 0.0,
                predicted_volatility=order.predicted_volatility,
            )
        )


def _with_more_turnover(strategy: Strategy, solve: Callable[[Strategy], Decision]) -> tuple[Solution, float]:
    """The solution at the first doubling of `max_turnover` that has one, and that limit."""

    def within(limit: float | None) -> Solution:
        return solve(replace(strategy, constraints=replace(strategy.constraints, max_turnover=limit))).solution

    unlimited = within(None)  # This raises if other rules conflict too.
    limit = 2 * (strategy.constraints.max_turnover or LEAST_RELAXED / 2)
    while limit < (unlimited.turnover or 0.0):
        with suppress(InfeasibleError):
            return within(limit), limit
        limit *= 2
    return unlimited, limit


def replay_together(replays: Sequence[Replay], progress: Progress | None = None, *, fail_fast: bool = False) -> None:
    """Move all portfolios date by date, so that one estimate serves them all and can then be forgotten."""
    tape = replays[0].tape
    rows = sorted(frozenset().union(*(replay.rows for replay in replays)))
    for done, row in enumerate(rows, 1):
        for replay in replays:
            replay.step(row)
            if fail_fast and replay.error:
                return
        if progress:
            progress(done, len(rows), str(tape.days[row]))
    for replay in replays:
        replay.catch_up(len(tape.days) - 1)


def prefixed(error: PortfolioError, place: str) -> PortfolioError:
    """The same kind of error, saying first where it happened."""
    placed = copy(error)
    placed.args = (f"{place}: {error}",)
    return placed
