"""Shares and cash through time: drift, interest, and trades that pay their own costs."""

import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.trading.backtest.result import Fills
from portfolio.trading.backtest.tape import Mask, Tape

# A trade below this share of the portfolio is the residue of rounding, not an order.
DUST = 1e-14
# A return of −100% leaves a minute price and not 0, so this share of the last value counts as nothing.
RUIN = 1e-10


class Account:
    """A portfolio that starts as cash at the close of row `first`."""

    def __init__(self, tape: Tape, first: int, capital: float, cost_bps: float, borrow_fee: float) -> None:
        self.tape = tape
        self.first = self.row = first
        self.cost_rate = cost_bps / 1e4
        self.borrow_fee = borrow_fee
        self.shares = np.zeros(len(tape.assets))
        self.cash = float(capital)
        self.fees = 0.0
        self.fills: list[Fills] = []
        self.debt: float | None = None
        self._equity = np.full(len(tape.days), self.cash)

    @property
    def bust(self) -> bool:
        return self.debt is not None

    @property
    def equity(self) -> Array:
        return self._equity[self.first : self.row + 1]

    def weights(self) -> Array:
        values = self.shares * self.tape.marks[self.row]
        return values / (values.sum() + self.cash)

    def advance(self, row: int) -> None:
        """Let the holdings drift to the close of `row`, or to the first close at which nothing is left."""
        if row <= self.row or self.bust:
            return
        tape, rows = self.tape, slice(self.row + 1, row + 1)
        growth = tape.growth[rows] / tape.growth[self.row]
        fees = self._borrow_fees(row) if self.borrow_fee else None
        cash = growth * (self.cash if fees is None else self.cash - np.cumsum(fees / growth))
        equity = self._equity[rows] = tape.marks[rows] @ self.shares + cash
        ruined = equity <= RUIN * self._equity[self.row : row]
        last = int(ruined.argmax()) if ruined.any() else len(equity) - 1
        self.row += last + 1
        self.cash = float(cash[last])
        if fees is not None:
            self.fees += float(fees[: last + 1].sum())
        if ruined[last]:
            self._go_bust(max(-float(equity[last]), 0.0))

    def _borrow_fees(self, row: int) -> Array:
        """Each period's fee, on what the short positions were worth at its start."""
        borrowed = self.tape.marks[self.row : row] @ np.maximum(-self.shares, 0.0)
        return self.borrow_fee * borrowed * np.diff(self.tape.years[self.row : row + 1])

    def trade(self, targets: Array, frozen: Mask, delisted: Mask) -> Fills | None:
        """Move to the weights `targets` at this close, but for the `frozen` assets. None if nothing changed hands."""
        prices = self.tape.marks[self.row]
        held = self.shares * prices
        before = float(held.sum()) + self.cash
        if frozen.any():
            after, wanted = _trade_around(before, held, targets, frozen, self.cost_rate)
        else:
            after = value_after_costs(before, held, targets, self.cost_rate)
            wanted = targets * after
        if after <= 0:
            self._go_bust(-after)
            return None
        amounts = wanted - held
        traded = (np.abs(amounts) > DUST * before) | ((wanted == 0) & (held != 0))
        if not traded.any():
            return None
        np.divide(wanted, prices, out=self.shares, where=traded)
        self.cash = after - float(wanted.sum())
        if self.row > self.first:  # the curve starts at the capital, so a cost on that day shows in the next row
            self._equity[self.row] = after
        turnover = 0.5 * float(np.abs(wanted / after - held / before).sum())
        fills = Fills(self.tape.date(self.row), amounts * traded, prices, delisted, turnover, before - after)
        self.fills.append(fills)
        return fills

    def _go_bust(self, debt: float) -> None:
        self.debt = debt
        self._equity[self.row] = 0.0


def value_after_costs(before: float, held: Array, weights: Array, rate: float) -> float:
    """The V′ that solves V′ = V − c·Σ|wᵢV′ − hᵢ|, or 0 where there is none.

    The equation is convex and piecewise linear, so Newton's steps fall from V to the exact root in finitely many.
    """
    after = before
    while rate:
        sides = np.sign(weights * after - held)
        slope = 1 + rate * float(sides @ weights)
        if slope <= 0:
            return 0.0
        lower = (before + rate * float(sides @ held)) / slope
        if not lower < after:
            break
        after = lower
    return after


def _trade_around(before: float, held: Array, targets: Array, frozen: Mask, rate: float) -> tuple[float, Array]:
    """The value and the positions after a trade that must leave some assets as they are.

    Money meant for them stays in cash. Where they tie up more than their targets, the other long positions shrink
    in proportion, so that the account borrows no more than the targets would.
    """
    free = np.where(frozen, 0.0, targets)
    kept = np.where(frozen, held, 0.0)
    after = value_after_costs(before, held - kept, free, rate)
    room = max(1.0, float(targets.sum())) - float(free.sum())
    longs = np.maximum(free, 0.0)
    if kept.sum() <= room * after or not longs.any():
        return after, kept + free * after
    # Each long position gives up its share of (kept − room·V′), which keeps the equation in the same form.
    share = longs / longs.sum()
    weights, fixed = free + share * room, kept - share * kept.sum()
    after = value_after_costs(before, held - fixed, weights, rate)
    if kept.sum() - room * after > longs.sum() * after:
        weights, fixed = free - longs, kept
        after = value_after_costs(before, held - fixed, weights, rate)
    return after, fixed + weights * after
