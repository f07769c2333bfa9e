"""Settling a proposal, once: with its fills, or by cancelling or skipping it."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from portfolio.errors import InputError
from portfolio.trading.live.book import Book, plan_of
from portfolio.trading.live.ledger import open_ledger
from portfolio.trading.live.money import exact, plain
from portfolio.trading.live.orders import Terms
from portfolio.trading.live.records import Holdings, Order, Outcome, Run, Settlement
from portfolio.trading.live.result import holdings_dict, order_dict
from portfolio.trading.live.settings import Account
from portfolio.trading.live.truth import never_settled


@dataclass(frozen=True, slots=True)
class Confirmation:
    """`holdings` is what the ledger now takes the account to hold; None if nothing was traded."""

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
    outcome: Outcome = "confirmed",
    now: datetime.datetime | None = None,
) -> Confirmation:
    """Settle proposal `number`, by default the open one. No file but the ledger is written."""
    if outcome != "confirmed" and fills_file:
        raise InputError(f"a {outcome} proposal has no fills; leave out the fills file, or confirm with it")
    if not account.ledger_path.exists():
        raise InputError(
            f"there is no proposal to confirm: {account.ledger_path} does not exist; run `portfolio rebalance`"
        )
    now = (now or datetime.datetime.now(datetime.UTC)).replace(microsecond=0)
    with open_ledger(account.ledger_path) as ledger:
        run = _unsettled(ledger.book, number)
        fills, warnings = _fills(run, ledger.book, fills_file, account) if outcome == "confirmed" else ((), ())
        settlement = Settlement(run.number, outcome, now, len(ledger.book.runs), fills)
        book = Book(ledger.book.runs, {**ledger.book.settlements, run.number: settlement})
        if fills:
            _check_not_oversold(run, book)
        ledger.commit(settlement)
    if outcome == "confirmed":
        message = f"Proposal {run.number} is confirmed. {_which_is_true(account)}"
        return Confirmation(settlement, message, book.holdings(), (*warnings, *_aftermath(run, book)))
    then = "Its period is not due again." if outcome == "skipped" else "A period left without a proposal is due again."
    message = (
        f"Proposal {run.number} is {outcome}: discard {account.orders_folder / str(run.orders_file)}. {then} If any "
        "of it was traded, export the holdings again before the next run."
    )
    return Confirmation(settlement, message, None, _still_open(book))


def _still_open(book: Book) -> tuple[str, ...]:
    run = book.pending
    return (f"proposal {run.number} is open; settle it with `portfolio confirm {run.number}`",) if run else ()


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
            f"recorded now; {''.join(_still_open(book)) or 'see `portfolio history`'}"
        )
    return run


def _fills(run: Run, book: Book, path: Path | None, account: Account) -> tuple[tuple[Order, ...], tuple[str, ...]]:
    orders = plan_of(run).orders
    if path is None:
        return orders, ()
    from portfolio.trading.live.fills import read_fills

    fee_rate = exact(run.settings["trading"]["cost_bps"]) / 10_000
    terms = Terms(fee_rate, exact(run.settings["rebalance"]["fixed_fee"]))
    earlier = [other for other in book.confirmed if other.number < run.number][-1:]
    just_traded = {fill.asset for other in earlier for fill in book.settlements[other.number].fills}
    return read_fills(path, orders, terms, account, plan_of(run).price_date, just_traded)


def _check_not_oversold(run: Run, book: Book) -> None:
    """Two proposals made from the same holdings sell the same shares, so both can hardly have been filled."""
    holdings = book.holdings()
    plans = [plan_of(run), plan_of(book.proposals[-1])]
    for fill in book.settlements[run.number].fills:
        planned = (
            state.of(fill.asset) for plan in plans for state in (plan.holdings, plan.holdings.after(plan.orders))
        )
        if holdings and holdings.of(fill.asset) < 0 <= min(planned):
            raise InputError(
                f"together with the fills confirmed since, proposal {run.number} would leave the account with "
                f"{plain(holdings.of(fill.asset))} {fill.asset}, so nothing was recorded; cancel it with --cancel, "
                "and export the holdings again if any of it was traded"
            )


def _which_is_true(account: Account) -> str:
    file = account.holdings or "The holdings file"
    if account.truth == "file":
        return f"{file} remains the truth (account.truth) and was not changed: export it again now."
    return (
        f"The ledger is now the truth about the account. {file} was not changed, and becomes the truth "
        "again when you replace it with a newer export."
    )


def _aftermath(run: Run, book: Book) -> list[str]:
    warnings = []
    holdings = book.holdings()
    if holdings and holdings.cash < 0:
        warnings.append(
            f"these fills leave the cash at {holdings.cash:,.2f}; check them against the broker's statement"
        )
    if (later := book.pending) and later.number > run.number and book.overlooked(run, later):
        warnings.append(
            f"proposal {later.number} was made without these fills and may repeat them; run `portfolio confirm "
            "--cancel` and rebalance again"
        )
    if (last := book.confirmed[-1]).number > run.number and book.overlooked(run, last):
        warnings.append(
            f"proposal {last.number} was made without these fills and is confirmed too, so the ledger now counts both; "
            "check its holdings against the broker's statement"
        )
    if earlier := [other for other in book.unaccounted(plan_of(run).holdings) if other.number < run.number]:
        warnings.append(
            f"{never_settled(earlier)} and counts as not traded; if those were the orders that you placed, export "
            "the holdings again"
        )
    return warnings
