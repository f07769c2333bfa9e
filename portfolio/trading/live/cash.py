"""Which rows of a holdings file are cash, and what they add up to."""

import re
from collections import Counter
from collections.abc import Callable
from decimal import Decimal

from portfolio.errors import InputError
from portfolio.market.reading.numbers import CURRENCY_CODES
from portfolio.trading.live.columns import Names, words
from portfolio.trading.live.money import CENT, ZERO, plain
from portfolio.trading.live.positions import Row

CASH_WORDS = {"cash", "bargeld", "guthaben", "liquidität", "liquidités", "espèces", "efectivo", "liquidità"}
_COMPANIONS = {
    *("and", "in", "us", "investments", "equivalents", "balance", "money", "market", "sweep", "core", "vehicle"),
    *("available", "settled", "unsettled", "uninvested", "free", "futures", "fund", "ftx", "account", "position"),
}
_VIEWS = {"available", "settled", "free", "uninvested"}
# Alone, the code of any other currency may as well be a ticker: COP, NOK, PEN.
_NAMES = re.compile(
    r"(cur:)?(USD|EUR|GBP|CHF|JPY|CAD|AUD)|pending activity|money accounts?|u\.?s\.? dollars?|verrechnungskonto",
    re.IGNORECASE,
)
_CURRENCIES = set(CURRENCY_CODES.casefold().split("|"))


def looks_like_cash(name: str) -> bool:
    """Such as `Cash & Cash Investments` or `USD`."""
    found = words(name)
    return bool(_NAMES.fullmatch(name) or (found & CASH_WORDS and found <= CASH_WORDS | _COMPANIONS | _CURRENCIES))


def is_sweep_fund(row: Row) -> bool:
    """Brokers mark one with two stars, but a footnote looks the same."""
    return row.name.endswith("**") and row.value is not None and row.quantity in (None, row.value)


def total_cash(rows: list[Row], declared: Names, currency: str | None, warn: Callable[[str], None]) -> Decimal:
    """`declared` are the names in `account.cash`, and `currency` is that of the prices if it is known."""
    rows = [row for row in rows if row.value or row.quantity]
    _check_one_currency(rows, currency)
    _check_not_views(rows, declared)
    for name, count in Counter(row.name.casefold() for row in rows).items():
        if count > 1:
            last = [row for row in rows if row.name.casefold() == name][-1]
            warn(f"{last.place}: {count} rows are named {last.name!r}, and were added up; check that none is a copy")
    named = [row for row in rows if _currencies_in(row.name)]
    unnamed = [row for row in rows if not _currencies_in(row.name) and not row.currency]
    if named and unnamed and not currency:
        warn(
            f"{named[0].place}: {named[0].name!r} was added to {unnamed[0].name!r} as cash of the same currency; if it "
            "is not, list it in account.unmanaged"
        )
    return sum((_amount(row, may_have_price=declared.get(row.name) is not None) for row in rows), ZERO)


def _check_not_views(rows: list[Row], declared: Names) -> None:
    """Settled cash, or cash that is available, is a part of the balance and must not be added to it."""
    rows = [row for row in rows if words(row.name) & CASH_WORDS and "unsettled" not in words(row.name)]
    views = [row for row in rows if words(row.name) & _VIEWS and not declared.get(row.name)]
    if views and (others := [row for row in rows if row is not views[0]]):
        raise InputError(
            f"{views[0].place}: {views[0].name!r} may be the same money as {others[0].name!r}; list the row that must "
            "not count in account.unmanaged, or both in account.cash to add them up"
        )


def _amount(row: Row, *, may_have_price: bool) -> Decimal:
    """A price other than 1 marks a security or another currency, unless the user has called the row cash."""
    if row.value is None or row.quantity is None:
        return row.value or row.quantity or ZERO
    priced = row.quantity * (row.price if row.price and may_have_price else 1)
    if abs(priced - row.value) <= max(CENT, abs(priced) / 1000) or (row.value and row.quantity in (0, 1)):
        return row.value
    raise InputError(
        f"{row.place}: cash has the quantity {plain(row.quantity)} but the value {plain(row.value)}; keep the one "
        "that is in the currency of the prices, or list the name in account.unmanaged if it is no cash"
    )


def _currencies_in(name: str) -> set[str]:
    return {word.upper() for word in words(name) & _CURRENCIES}


def _check_one_currency(rows: list[Row], currency: str | None) -> None:
    marks = {mark for row in rows for mark in _currencies_in(row.name) or {row.currency.upper()} if mark}
    codes = {{"€": "EUR", "£": "GBP"}.get(mark, mark) for mark in marks}
    if currency and marks:
        codes.add(currency.upper())
    if any(code.endswith("D") or code == "MXN" for code in codes):
        codes = {code for code in codes if not code.endswith("$")}
    if len(codes) > 1 and all(code.casefold() in _CURRENCIES or code == "$" for code in codes):
        raise InputError(
            f"{rows[-1].place}: cash and prices are in more than one currency ({', '.join(sorted(codes))}); give "
            "all cash in the currency of the prices, or list the other rows in account.unmanaged"
        )
