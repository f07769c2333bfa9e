"""What a run works on and what it leaves. The ledger stores these types, so a change here needs a migration there."""

import datetime
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, Literal

import msgspec

from portfolio.trading.live.money import ZERO, cents

Side = Literal["buy", "sell"]
Outcome = Literal["confirmed", "cancelled", "skipped"]


class Holdings(msgspec.Struct, frozen=True):
    """Quantities by asset (negative when short, never zero), and cash."""

    positions: dict[str, Decimal]
    cash: Decimal

    def after(self, trades: Iterable["Order"], deposit: Decimal = ZERO) -> "Holdings":
        """Trades add up exactly; only the closing balance is rounded to the cent."""
        positions, cash = dict(self.positions), self.cash + deposit
        for trade in trades:
            positions[trade.asset] = positions.get(trade.asset, ZERO) + trade.change
            cash -= trade.change * trade.price + trade.fee
        return Holdings({asset: quantity for asset, quantity in positions.items() if quantity}, cents(cash))

    def of(self, asset: str) -> Decimal:
        return self.positions.get(asset, ZERO)


class Order(msgspec.Struct, frozen=True):
    """A trade, proposed or filled. The quantity is positive."""

    asset: str
    side: Side
    quantity: Decimal
    price: Decimal
    fee: Decimal

    @property
    def change(self) -> Decimal:
        return self.quantity if self.side == "buy" else -self.quantity

    @property
    def value(self) -> Decimal:
        return self.quantity * self.price


class Weight(msgspec.Struct, frozen=True):
    """An asset's share of the account less the reserve: now, as the strategy wants it, and after the orders."""

    asset: str
    before: float
    target: float
    after: float


class Plan(msgspec.Struct, frozen=True):
    """Orders, with all that they were worked out from.

    `on_file` is what the holdings file said; `holdings` is what the plan starts from, which differs when the ledger
    knew better. `value` is the money being invested: positions, cash and deposit, less the reserve.
    """

    price_date: datetime.date
    prices: dict[str, Decimal]
    on_file: Holdings
    holdings: Holdings
    deposit: Decimal
    reserve: Decimal
    value: Decimal
    weights: tuple[Weight, ...]
    certificate: dict[str, Any]
    orders: tuple[Order, ...]
    broken_limits: tuple[str, ...]

    @property
    def holdings_from(self) -> Literal["file", "ledger"]:
        return "file" if self.holdings == self.on_file else "ledger"

    @property
    def cash_after(self) -> Decimal:
        return self.holdings.after(self.orders, self.deposit).cash

    @property
    def fees(self) -> Decimal:
        return sum((order.fee for order in self.orders), ZERO)

    @property
    def turnover(self) -> float:
        """Half the value traded, as a share of the money being invested."""
        return float(sum((order.value for order in self.orders), ZERO) / self.value / 2)


class Run(msgspec.Struct, frozen=True):
    """A run that did some work. `period_end` is the last trading day of the latest period that had closed."""

    number: int
    status: Literal["proposed", "within-band", "stopped"]
    recorded: datetime.datetime
    as_of: datetime.date
    period_end: datetime.date
    forced: bool
    version: str
    settings: dict[str, Any]
    fingerprint: str | None
    reason: str
    warnings: tuple[str, ...]
    plan: Plan | None = None
    orders_file: str | None = None


class Settlement(msgspec.Struct, frozen=True):
    """What became of proposal `number`. `after_run` is the number of the ledger's last run at the time.

    A cancelled proposal leaves its period due; a skipped one does not.
    """

    number: int
    outcome: Outcome
    recorded: datetime.datetime
    after_run: int
    fills: tuple[Order, ...] = ()
