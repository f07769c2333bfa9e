"""Whether the holdings file or the ledger knows better what the account holds, and when a trade may be a repeat."""

from dataclasses import dataclass
from decimal import Decimal

from portfolio.trading.live.book import Book, plan_of
from portfolio.trading.live.money import ZERO, plain
from portfolio.trading.live.records import Holdings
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
    last = plan_of(book.proposals[-1])
    confirmed = [run for run in book.proposals if book.state(run) == "confirmed"]
    name, number = account.holdings_path, confirmed[-1].number
    outdated = any(plan_of(run).on_file == on_file for run in confirmed) or (
        on_file.positions == last.on_file.positions != known.positions
    )
    if outdated and account.truth == "newer":
        note = (
            f"{name} is outdated: it shows the account as it was before the fills of proposal {number}, so the "
            f"ledger's positions and cash ({known.cash:,.2f}) are used in its place. Export it again to bring in "
            'dividends, transfers and other trades; if it is right as it is, set account.truth = "file"'
        )
        return Truth(known, notes=(note,))

    differing = [asset for asset in known.positions | on_file.positions if _held(known, asset) != _held(on_file, asset)]
    details = "; ".join(
        f"{asset} {plain(_held(on_file, asset))}, not {plain(_held(known, asset))}" for asset in differing
    )
    if any(_held(on_file, asset) == _held(last.on_file, asset) for asset in differing):
        doubt = (
            f"{name} is used, but looks outdated: it lacks fills confirmed up to proposal {number} ({details}), so "
            "new orders may repeat those trades. Export it again"
        )
        return Truth(on_file, doubts=(doubt,))
    if differing and not book.pending:
        return Truth(on_file, notes=(f"{name} has changed and is used, though the ledger differs ({details})",))
    return Truth(on_file)


def add_unconfirmed(truth: Truth, book: Book) -> Truth:
    """Warn of a proposal that may have been traded without the ledger's knowing."""
    if (run := book.pending) is None:
        return truth
    plan = plan_of(run)
    opening = f"proposal {run.number} of {run.as_of} is unconfirmed"
    unmoved = [o.asset for o in plan.orders if _held(truth.holdings, o.asset) == _held(plan.holdings, o.asset)]
    if not unmoved:
        note = f"{opening}, but the holdings have changed since; do not place its orders now"
        return Truth(truth.holdings, (*truth.notes, note), truth.doubts)
    doubt = (
        f"{opening}, and the holdings do not show its trades in {', '.join(unmoved)}, so new orders may repeat them. "
        f"If you placed it, run `portfolio confirm {run.number}` before any new order; if not, discard its orders"
    )
    return Truth(truth.holdings, truth.notes, (*truth.doubts, doubt))


def _held(holdings: Holdings, asset: str) -> Decimal:
    return holdings.positions.get(asset, ZERO)
