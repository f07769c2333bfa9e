"""The tables that `rebalance`, `confirm` and `history` share."""

from collections.abc import Sequence
from decimal import Decimal

from portfolio.cli.output import percent, print_table, say
from portfolio.trading.live.money import cents, plain
from portfolio.trading.live.records import Holdings, Order, Plan


def money(amount: Decimal) -> str:
    return f"{cents(amount):,}"


def print_orders(title: str, orders: Sequence[Order]) -> None:
    rows = [(o.side, o.asset, plain(o.quantity, ","), _price(o.price), money(o.value), money(o.fee)) for o in orders]
    if rows:
        print_table(title, ("Side", "Asset", "Quantity", "Price", "Value", "Fee"), rows)


def print_holdings(title: str, holdings: Holdings) -> None:
    rows = [(asset, plain(quantity, ",")) for asset, quantity in sorted(holdings.positions.items())]
    print_table(title, ("Asset", "Quantity"), [*rows, ("Cash", money(holdings.cash))])


def print_plan(plan: Plan) -> None:
    print_orders("Orders, sales first", plan.orders)
    weights = sorted((w for w in plan.weights if w.before or w.target or w.after), key=lambda w: -w.target)
    shares = [(w.before, w.target, w.after) for w in weights]
    cash = [1 - sum(row[column] for row in shares) for column in range(3)]
    rows = [(w.asset, *map(percent, row)) for w, row in zip(weights, shares, strict=True)]
    print_table("Weights", ("Asset", "Before", "Target", "After rounding"), [*rows, ("Cash", *map(percent, cash))])
    flow = [("Deposit" if plan.deposit > 0 else "Withdrawal", money(abs(plan.deposit)))] if plan.deposit else []
    account = [
        ("Being invested", money(plan.value)),
        ("Cash before", money(plan.holdings.cash)),
        *flow,
        *([("Cash reserve", money(plan.reserve))] if plan.reserve else []),
        ("Fees", money(plan.fees)),
        ("Cash after", money(plan.cash_after)),
        ("Turnover", percent(plan.turnover)),
    ]
    print_table(
        f"Account, according to the {'holdings file' if plan.holdings_from == 'file' else 'ledger'}", None, account
    )
    if plan.broken_limits:
        say("Limits that rounding breaks", bold=True)
        for limit in plan.broken_limits:
            say(f"  {limit}")
        say()


def _price(price: Decimal) -> str:
    """At least two decimals, and enough for six digits."""
    whole, _, decimals = f"{price:,.{max(2, 5 - price.adjusted())}f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}"
