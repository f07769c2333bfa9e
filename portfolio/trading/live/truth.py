"""Whether the holdings file or the ledger knows better what the account holds, and when a trade may be a repeat."""

import datetime
from dataclasses import dataclass
from decimal import Decimal

from portfolio.trading.live.book import Book, plan_of
from portfolio.trading.live.money import plain
from portfolio.trading.live.records import Holdings, Run
from portfolio.trading.live.settings import Account


@dataclass(frozen=True, slots=True)
class Truth:
    """`doubts` are the warnings that mean that new orders may repeat earlier ones."""

    holdings: Holdings
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def find_truth(on_file: Holdings, book: Book, account: Account) -> Truth:
    """The ledger, for as long as the file shows the account as it was before confirmed fills; otherwise the file."""
    known = book.holdings()
    if known is None or known == on_file:
        return Truth(on_file)
    name, number = account.holdings_path, book.confirmed[-1].number
    if account.truth == "newer" and _is_outdated(on_file, known, book):
        note = (
            f"{name} is outdated: it shows the account as it was before the fills of proposal {number}, so the "
            f"ledger's positions and cash ({known.cash:,.2f}) are used in its place. Export it again to bring in "
            'dividends, transfers and other trades; if it is right as it is, set account.truth = "file"'
        )
        return Truth(known, notes=(note,))

    last = plan_of(book.proposals[-1])
    traded = known.after(last.orders) if book.pending else known
    differing = [a for a in known.positions | on_file.positions if on_file.of(a) not in (known.of(a), traded.of(a))]
    details = [f"{asset} {plain(on_file.of(asset))}, not {plain(known.of(asset))}" for asset in differing]
    # Without a row for cash it is 0 in every export, which the reader has said already.
    old_cash = on_file.cash == last.on_file.cash and on_file.cash not in (0, known.cash, traded.cash)
    if old_cash:
        details.append(f"cash {on_file.cash:,.2f}, not {known.cash:,.2f}")
    if old_cash or any(on_file.of(asset) in (last.on_file.of(asset), last.holdings.of(asset)) for asset in differing):
        doubt = (
            f"{name} is used, but looks outdated: it lacks fills confirmed up to proposal {number} "
            f"({'; '.join(details)}), so new orders may repeat those trades. Export it again"
        )
        return Truth(on_file, doubts=(doubt,))
    if differing and not book.pending:
        note = f"{name} has changed and is used, though the ledger differs ({'; '.join(details)})"
        return Truth(on_file, notes=(note,))
    return Truth(on_file)


def _is_outdated(on_file: Holdings, known: Holdings, book: Book) -> bool:
    """Judged by content, since a file's date says only when it was copied."""
    plans = [plan_of(run) for run in book.confirmed]
    if any(plan.on_file == on_file for plan in plans):
        return True
    # Having been all in cash once does not make every account without positions an old one.
    earlier = [state.positions for plan in plans for state in (plan.on_file, plan.holdings) if state.positions]
    earlier.append(plan_of(book.proposals[-1]).on_file.positions)
    return on_file.positions != known.positions and on_file.positions in earlier


def add_unconfirmed(truth: Truth, book: Book) -> Truth:
    """Warn of proposals that may have been traded without the ledger's knowing."""
    if earlier := book.unaccounted(truth.holdings):
        doubt = (
            f"{never_settled(earlier)}, and the holdings do not show those trades, so new orders may repeat them. Run "
            f"`portfolio confirm {earlier[-1].number}` if you placed it, and add --cancel to that if you did not"
        )
        truth = Truth(truth.holdings, truth.notes, (*truth.doubts, doubt))
    if (run := book.pending) is None:
        return truth
    plan = plan_of(run)
    opening = f"proposal {run.number} of {run.as_of} is unconfirmed"
    unmoved = [o.asset for o in plan.orders if truth.holdings.of(o.asset) == plan.holdings.of(o.asset)]
    if not unmoved:
        note = f"{opening}, but the holdings have changed since; do not place its orders now"
        return Truth(truth.holdings, (*truth.notes, note), truth.doubts)
    doubt = (
        f"{opening}, and the holdings do not show its trades in {', '.join(unmoved)}, so new orders may repeat them. "
        f"If you placed it, run `portfolio confirm {run.number}` before any new order; if not, discard its orders"
    )
    return Truth(truth.holdings, truth.notes, (*truth.doubts, doubt))


def never_settled(runs: list[Run]) -> str:
    *others, last = runs
    more = f", like {len(others)} before it (see `portfolio history`)" if others else ""
    return f"proposal {last.number} of {last.as_of} is unconfirmed{more}"


def repeated_deposit(deposit: Decimal, period_end: datetime.date, book: Book) -> tuple[str, ...]:
    """A standing deposit comes once a period, however many runs are forced."""
    counted = [run for run in book.confirmed if run.period_end == period_end and plan_of(run).deposit == deposit]
    if not deposit or not counted:
        return ()
    return (
        f"proposal {counted[-1].number} has already counted a {'deposit' if deposit > 0 else 'withdrawal'} of "
        f"{abs(deposit):,.2f} in this period, and it is counted again; if there is no second one, give --deposit 0",
    )
