"""Settling a proposal, once: with its fills, or by cancelling it."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from portfolio.errors import InputError
from portfolio.trading.live.book import Book, plan_of
from portfolio.trading.live.ledger import open_ledger
from portfolio.trading.live.money import exact
from portfolio.trading.live.orders import Terms
from portfolio.trading.live.records import Holdings, Order, Run, Settlement
from portfolio.trading.live.result import holdings_dict, order_dict
from portfolio.trading.live.settings import Account


@dataclass(frozen=True, slots=True)
class Confirmation:
    """`holdings` is what the ledger now takes the account to hold; None after a cancellation."""

    settlement: Settlement
    message: str
    holdings: Holdings | None
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        return {
            "status": self.settlement.outcome,
            "run": self.settlement.number,
            "message": self.message,
            "fills": [order_dict(fill) for fill in self.settlement.fills],
            "holdings": holdings_dict(self.holdings) if self.holdings else None,
            "warnings": list(self.warnings),
        }


def confirm(
    account: Account,
    number: int | None = None,
    *,
    fills_file: Path | None = None,
    cancel: bool = False,
    now: datetime.datetime | None = None,
) -> Confirmation:
    """Settle proposal `number`, by default the open one. No file but the ledger is written."""
    if cancel and fills_file:
        raise InputError("a cancelled proposal has no fills; give either a fills file or --cancel")
    if not account.ledger_path.exists():
        raise InputError(
            f"there is no proposal to confirm: {account.ledger_path} does not exist; run `portfolio rebalance`"
        )
    now = (now or datetime.datetime.now(datetime.UTC)).replace(microsecond=0)
    with open_ledger(account.ledger_path) as ledger:
        run = _unsettled(ledger.book, number)
        fills, warnings = ((), ()) if cancel else _fills(run, fills_file, account)
        settlement = Settlement(run.number, "cancelled" if cancel else "confirmed", now, len(ledger.book.runs), fills)
        ledger.commit(settlement)
    book = Book(ledger.book.runs, {**ledger.book.settlements, run.number: settlement})
    if cancel:
        message = (
            f"Proposal {run.number} is cancelled: discard {account.orders_folder / str(run.orders_file)}. "
            "A period left without a proposal is due again."
        )
        earlier = book.pending
        notes = (
            [f"proposal {earlier.number} is open; settle it with `portfolio confirm {earlier.number}`"]
            if earlier
            else []
        )
        return Confirmation(settlement, message, None, tuple(notes))
    message = f"Proposal {run.number} is confirmed. {_which_is_true(account)}"
    return Confirmation(settlement, message, book.holdings(), (*warnings, *_aftermath(run, book)))


def _unsettled(book: Book, number: int | None) -> Run:
    proposed = [run for run in book.runs if run.status == "proposed"]
    if number is None and not proposed:
        raise InputError("there is no proposal to confirm; run `portfolio rebalance`")
    # Never an older one by default, or a command given twice would settle two proposals.
    run = proposed[-1] if number is None else book.run(number)
    if run.status != "proposed":
        raise InputError(f"run {run.number} proposed nothing ({run.status}); see `portfolio history`")
    if settlement := book.settlements.get(run.number):
        raise InputError(
            f"proposal {run.number} was already {settlement.outcome} on {settlement.recorded.date()}, and nothing was "
            "recorded now; see `portfolio history`"
        )
    return run


def _fills(run: Run, path: Path | None, account: Account) -> tuple[tuple[Order, ...], tuple[str, ...]]:
    orders = plan_of(run).orders
    if path is None:
        return orders, ()
    from portfolio.trading.live.fills import read_fills

    fee_rate = exact(run.settings["trading"]["cost_bps"]) / 10_000
    return read_fills(path, orders, Terms(fee_rate, exact(run.settings["rebalance"]["fixed_fee"])), account.decimal)


def _which_is_true(account: Account) -> str:
    if account.truth == "file":
        return f"{account.holdings} remains the truth (account.truth) and was not changed: export it again now."
    return (
        f"The ledger is now the truth about the account. {account.holdings} was not changed, and becomes the truth "
        "again when you replace it with a newer export."
    )


def _aftermath(run: Run, book: Book) -> list[str]:
    warnings = []
    holdings = book.holdings()
    if holdings and holdings.cash < 0:
        warnings.append(
            f"these fills leave the cash at {holdings.cash:,.2f}; check them against the broker's statement"
        )
    if (later := book.pending) and later.number > run.number and plan_of(later).on_file == plan_of(run).on_file:
        warnings.append(
            f"proposal {later.number} was made without these fills and may repeat them; run `portfolio confirm "
            "--cancel` and rebalance again"
        )
    return warnings
