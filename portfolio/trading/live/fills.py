"""Reading what was really traded, and holding it against what was proposed."""

import datetime
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from portfolio.errors import InputError, suggest
from portfolio.market.reading.dates import read_date
from portfolio.market.reading.numbers import is_missing
from portfolio.market.reading.sheet import key
from portfolio.market.reading.table import Table
from portfolio.trading.live.columns import ACTION, BUYS, QUANTITY, SELLS, TOTAL, Names, amounts, find_like, texts, words
from portfolio.trading.live.exports import Export, open_export
from portfolio.trading.live.money import ZERO, plain
from portfolio.trading.live.orders import Terms
from portfolio.trading.live.records import Order
from portfolio.trading.live.settings import Account
from portfolio.wording import counted

_FILLED = (
    *("filled", "filled quantity", "filled qty", "quantity filled", "qty filled", "fill quantity", "fill qty"),
    *("executed quantity", "executed qty", "exec qty", "executed"),
)
_PRICE = (
    *("fill price", "filled price", "average fill price", "avg fill price", "filled avg price", "execution price"),
    *("executed price", "exec price", "average price", "avg price", "trade price", "t. price", "price"),
    *("price per share", "price / share", "share price", "unit price", "kurs", "preis", "prix", "precio"),
)
_SIDE = ("side", *ACTION, "direction", "type")
_FEES = (
    *("fee", "fees", "commission", "commissions", "comm", "fees & comm", "comm/fee", "commissions and fees"),
    *("ib commission", "reg fee", "sec fee", "transaction fee", "currency conversion fee", "stamp duty", "gebühren"),
)
_DATE = (
    *("trade date", "execution date", "fill date", "filled time", "date", "date/time", "run date", "activity date"),
    *("transaction date", "time", "datum"),
)
_DONE = {"", "filled", "executed", "complete", "completed", "done", "settled"}
_NOT_DONE = {"cancelled", "canceled", "rejected", "expired"}


def read_fills(
    path: Path,
    orders: tuple[Order, ...],
    terms: Terms,
    account: Account,
    since: datetime.date,
    just_traded: Iterable[str] = (),
) -> tuple[tuple[Order, ...], tuple[str, ...]]:
    """The fills from `since` on, and any warnings. Sides, prices and fees that are not given follow the proposal.

    `just_traded` are the assets among the fills of the proposal before.
    """
    export = open_export(path, (*_FILLED, *QUANTITY), account, trades=True)
    symbol, quantity = export.symbol, export.quantity
    proposed = {order.asset: order for order in orders}
    names = Names(proposed, account.aliases)
    warnings = export.warnings
    recent = _this_proposals(export, since, Names(just_traded, account.aliases), warnings)
    table = _trades_only(recent, symbol, quantity, names)
    price_column = find_like(table, _PRICE)
    if price_column is None:
        warnings.append(f"{path} has no column headed price, so the proposal's prices are recorded")
    sides, prices, fees = texts(table, table.find(*_SIDE)), amounts(table, price_column), _fees(table)

    fills: list[Order] = []
    for row, (name, (shares, _)) in enumerate(zip(table.texts(symbol), amounts(table, quantity), strict=True)):
        if not shares:
            continue
        place = table.where(row)
        if (asset := names.get(name)) is None:
            raise InputError(f"{place}: the proposal has no order for {name!r}{suggest(name, proposed)} {_OTHERWISE}")
        order = proposed[asset]
        _check_side(place, order, sides[row], shares)
        price = order.price if price_column is None else _checked_price(place, order, prices[row][0])
        fee = fees[row]
        if fee is None:
            first = all(fill.asset != asset for fill in fills)
            fee = abs(shares) * price * terms.fee_rate + (terms.fixed_fee if first else ZERO)
        fills.append(Order(asset, order.side, abs(shares), price, fee))
    if not fills:
        raise InputError(f"{path} lists no fill from {since} on; if nothing was traded, give --cancel or --skip")
    return tuple(fills), (*warnings, *_shortfalls(path, fills, orders))


_OTHERWISE = "(if you did trade otherwise, cancel the proposal and export the holdings again)"


def _this_proposals(export: Export, since: datetime.date, just_traded: Names, warnings: list[str]) -> Table:
    """A statement may reach back to earlier trades, the last proposal's among them.

    Trades on the day of the proposal's prices came before its close. They count only where they cannot be those.
    """
    table = export.table
    days = _days(table, export.quantity, since, warnings)
    traded_later = any(day and day > since for day in days)
    kept = [
        row
        for row, (day, name) in enumerate(zip(days, table.texts(export.symbol), strict=True))
        if day is None or day > since or (day == since and not (traded_later and just_traded.get(name)))
    ]
    if earlier := len(table) - len(kept):
        warnings.append(f"{table.name}: left out {counted(earlier, 'row')} from before the proposal ({since})")
    return table.select(kept)


def _days(table: Table, quantity: int, since: datetime.date, warnings: list[str]) -> list[datetime.date | None]:
    """01/02/2024 is read in the order that the other dates show, or else in the one that ends soonest after `since`."""
    readings = [read_date(text.partition(" as of ")[0]) for text in texts(table, find_like(table, _DATE))]
    orders = {
        "day": [reading.day_first if reading else None for reading in readings],
        "month": [reading.month_first if reading else None for reading in readings],
    }
    fitting = {
        first: days
        for first, days in orders.items()
        if all(day or not reading for day, reading in zip(days, readings, strict=True))
    }
    if not fitting:
        raise InputError(f"{table.name} has dates with the day first and with the month first; write them as {since}")
    traded = [row for row, shares in enumerate(table.texts(quantity)) if not is_missing(shares)]
    recent = {
        first: {row: day for row in traded if (day := days[row]) and day >= since} for first, days in fitting.items()
    }
    best = min(recent, key=lambda first: (max(recent[first].values(), default=datetime.date.max), -len(recent[first])))
    if any(rows and rows.keys() != recent[best].keys() for rows in recent.values()):
        if len({(max(rows.values()), len(rows)) for rows in recent.values()}) == 1:
            raise InputError(
                f"{table.name}: its dates may have the day or the month first, which decides the rows that came after "
                f"the proposal; write them as {since}, or remove the earlier trades and the column of dates"
            )
        warnings.append(f"{table.name}: its dates could be read in two ways, and were read with the {best} first")
    return fitting[best]


def _trades_only(table: Table, symbol: int, quantity: int, names: Names) -> Table:
    """Without totals, notes, dividends and orders that lapsed."""
    states = texts(table, None if table.find(*_FILLED) is not None else table.find("status", "order status", "state"))
    columns = (table.texts(symbol), table.texts(quantity), states, texts(table, table.find(*ACTION)))
    kept = []
    for row, (name, shares, state, action) in enumerate(zip(*columns, strict=True)):
        ordered = names.get(name) is not None
        is_total = TOTAL.fullmatch(name) or TOTAL.fullmatch(table.cell(row, 0))
        no_trade = action and not words(action) & (BUYS | SELLS) and not shares.strip("0.,-")
        if key(state) in _NOT_DONE or no_trade or (not ordered and (is_missing(shares) or is_total)):
            continue
        if is_missing(shares):
            raise InputError(f"{table.where(row, quantity)}: {name} has no quantity; give it, or 0 if none was traded")
        if key(state) not in _DONE:
            raise InputError(
                f"{table.where(row)}: the status {state!r} does not say how much was traded; add a column headed filled"
            )
        kept.append(row)
    return table.select(kept)


def _fees(table: Table) -> list[Decimal | None]:
    """All the fee columns together. Brokers differ on the sign; an empty cell is no fee."""
    total = find_like(table, ("total fees", "total fee"))
    columns = {find_like(table, (name,)) for name in _FEES} - {None} if total is None else {total}
    if not columns:
        return [None] * len(table)
    rows = zip(*(amounts(table, column) for column in columns), strict=True)
    return [sum((abs(fee or ZERO) for fee, _ in row), ZERO) for row in rows]


def _check_side(place: str, order: Order, text: str, shares: Decimal) -> None:
    said = words(text.partition("(")[0])
    # The name of the security may follow, as in "YOU BOUGHT BERKSHIRE CL B", and a lone letter then says nothing.
    said = {word for word in said if len(word) > 1} or said
    buys, sells = bool(said & BUYS), bool(said & SELLS)
    if buys and sells:  # "Bought short-term bond fund"
        buys, sells = not said & SELLS - {"short"}, not said & BUYS - {"cover"}
    if said and buys == sells and not said & {"market", "limit"}:
        raise InputError(f"{place}: {text!r} is neither a purchase nor a sale; write buy or sell, or remove the row")
    selling = sells or (shares < 0 and not buys)
    if (buys and (shares < 0 or order.side == "sell")) or (selling and order.side == "buy"):
        raise InputError(f"{place}: the proposal is to {order.side} {order.asset}, but this row is not {_OTHERWISE}")


def _checked_price(place: str, order: Order, price: Decimal | None) -> Decimal:
    if price is None:
        raise InputError(f"{place}: {order.asset} has no price; fill it in")
    if not order.price / 2 <= price <= order.price * 2:
        raise InputError(
            f"{place}: {order.asset} was proposed at {plain(order.price)} but filled at {plain(price)}; give the price "
            f"of one share in the same unit, and check account.decimal {_OTHERWISE}"
        )
    return price


def _shortfalls(path: Path, fills: list[Order], orders: tuple[Order, ...]) -> list[str]:
    filled: dict[str, Decimal] = defaultdict(Decimal)
    for fill in fills:
        filled[fill.asset] += fill.quantity
    for order in orders:
        if filled[order.asset] > order.quantity:
            raise InputError(
                f"{path} fills {plain(filled[order.asset])} {order.asset}, but the order was for "
                f"{plain(order.quantity)}; look for a repeated row {_OTHERWISE}"
            )
    short = [
        f"{o.asset} {plain(filled[o.asset])} of {plain(o.quantity)}" for o in orders if filled[o.asset] < o.quantity
    ]
    advice = "once the broker has no order open, `portfolio rebalance --force` proposes what is left"
    return [f"filled in part ({', '.join(short)}); {advice}"] if short else []
