"""The answer of a rebalance, and the JSON form of what the ledger holds."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from portfolio.trading.live.records import Holdings, Order, Plan, Run

if TYPE_CHECKING:
    from portfolio.market.data import MarketData

Status = Literal["proposed", "already-proposed", "not-due", "within-band"]


@dataclass(frozen=True, slots=True)
class RebalanceResult:
    """`message` says the answer in a sentence. `run` is None when not due, and `data` when no prices were needed."""

    status: Status
    message: str
    as_of: datetime.date
    period_end: datetime.date
    next_due: datetime.date | None
    dry_run: bool
    run: Run | None = None
    orders_file: Path | None = None
    warnings: tuple[str, ...] = ()
    data: MarketData | None = None

    @property
    def plan(self) -> Plan | None:
        return self.run.plan if self.run else None

    @property
    def orders(self) -> tuple[Order, ...]:
        return self.plan.orders if self.plan else ()

    @property
    def cash_after(self) -> Decimal | None:
        return self.plan.cash_after if self.plan else None

    def as_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "message": self.message,
            "run": (self.run.number or None) if self.run else None,
            "dry_run": self.dry_run,
            "as_of": self.as_of.isoformat(),
            "period_end": self.period_end.isoformat(),
            "next_due": self.next_due.isoformat() if self.next_due else None,
            "fingerprint": self.run.fingerprint if self.run else None,
            "orders": [],
            "cash_after": None,
            **(plan_dict(self.plan) if self.plan else {}),
            "orders_file": str(self.orders_file) if self.orders_file else None,
            "warnings": list(self.warnings),
        }


def plan_dict(plan: Plan) -> dict[str, Any]:
    return {
        "orders": [order_dict(order) for order in plan.orders],
        "cash_after": float(plan.cash_after),
        "price_date": plan.price_date.isoformat(),
        "holdings": holdings_dict(plan.holdings),
        "holdings_from": plan.holdings_from,
        "deposit": float(plan.deposit),
        "cash_reserve": float(plan.reserve),
        "value": float(plan.value),
        "fees": float(plan.fees),
        "turnover": plan.turnover,
        "weights_before": {row.asset: row.before for row in plan.weights},
        "targets": {row.asset: row.target for row in plan.weights},
        "weights_after": {row.asset: row.after for row in plan.weights},
        "broken_limits": list(plan.broken_limits),
        "certificate": plan.certificate,
    }


def order_dict(order: Order) -> dict[str, Any]:
    return {
        "asset": order.asset,
        "side": order.side,
        "quantity": _quantity(order.quantity),
        "price": float(order.price),
        "value": float(order.value),
        "fee": float(order.fee),
    }


def holdings_dict(holdings: Holdings) -> dict[str, Any]:
    positions = {asset: _quantity(quantity) for asset, quantity in holdings.positions.items()}
    return {"positions": positions, "cash": float(holdings.cash)}


def _quantity(number: Decimal) -> int | float:
    return int(number) if number == int(number) else float(number)
