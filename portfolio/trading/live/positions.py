"""The rows of a table of positions, as names and exact numbers, once they are known to be one account on one day."""

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import compress

import numpy as np

from portfolio.errors import InputError
from portfolio.market.reading.numbers import is_missing, is_number
from portfolio.market.reading.table import Table
from portfolio.trading.live.columns import ACTION, BUYS, SELLS, TOTAL, amounts, find_like, texts, words
from portfolio.trading.live.exports import Export

_VALUE = (
    *("market value", "mkt val", "mkt value", "current value", "position value", "total value", "value", "cur. val"),
    *("valuation", "balance", "amount", "kurswert", "marktwert", "wert", "valeur", "valor", "waarde"),
)
_PRICE = ("last price", "current price", "market price", "share price", "close price", "mark price", "price", "kurs")
_DESCRIPTION = ("description", "security description", "investment name", "security name", "name", "bezeichnung")
_ACCOUNT = ("account number", "account no", "account #", "account id", "account", "account name")
_AS_OF = ("as of", "as of date", "report date", "valuation date", "position date", "statement date", "stichtag")
_KIND = ("security type", "asset category", "asset class", "asset type", "sec type", "instrument type", "type")
_DERIVATIVE = re.compile(r"\b(option|opt|call|put|future|fut|warrant|cfd)s?\b", re.IGNORECASE)
_CASH_LABEL = re.compile(r"(total )?cash( balance)? ?:?", re.IGNORECASE)
_CASH_REPORT = ["Cash Report", "Data", "Ending Cash", "Base Currency Summary"]


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    name: str
    quantity: Decimal | None
    value: Decimal | None
    price: Decimal | None = None
    quantity_unit: str = ""
    currency: str = ""
    short: bool = False


def read_rows(export: Export) -> tuple[list[Row], list[tuple[str, str, list[str]]]]:
    """The rows with a quantity or a value; and the place, name and cells of each of the others."""
    table, value = export.table, _value_column(export)
    columns = [texts(table, column) for column in (export.symbol, find_like(table, _DESCRIPTION), 0)]
    names = [next((name for name in row if not _is_blank(name)), "") for row in zip(*columns, strict=True)]
    kinds = texts(table, find_like(table, _KIND))
    names = [name or (kind if kind.casefold() == "cash" else "") for name, kind in zip(names, kinds, strict=True)]
    figures = zip(texts(table, export.quantity), texts(table, value), strict=True)
    filled = [not all(map(is_missing, cells)) for cells in figures]
    empty = [
        (table.where(row), name, table.sheet.row(table.rows[row])) for row, name in enumerate(names) if not filled[row]
    ]
    table, names = table.select(np.flatnonzero(filled)), list(compress(names, filled))
    _check_not_trades(table)
    _check_one_account(table, names)
    _check_one_day(table, names)
    _check_not_doubled(table, names)
    return _rows(table, names, export.quantity, value), empty


def cash_above(export: Export) -> list[Row]:
    """Lines such as `Total cash:, 10,250.75` in a summary above the table, or the end of a statement's cash report."""
    table, found = export.table, []
    for row in export.above:
        cells = table.sheet.row(row)
        column = len(_CASH_REPORT) if cells[: len(_CASH_REPORT)] == _CASH_REPORT else 1
        labelled = column > 1 or (sum(map(bool, cells)) == 2 and _CASH_LABEL.fullmatch(cells[0]))
        if labelled and any(map(is_number, cells[column : column + 1])):
            mark = table.decimal or table.decimal_mark
            line = Table(table.sheet, ("",) * (column + 1), np.array([row]), mark, table.decimal_key)
            ((amount, currency),) = amounts(line, column)
            found.append(Row(line.where(0), cells[0], None, amount, currency=currency))
    return found


def _value_column(export: Export) -> int | None:
    column = find_like(export.table, _VALUE)
    return None if column == export.quantity else column


def _rows(table: Table, names: list[str], quantity: int, value: int | None) -> list[Row]:
    # Exports put remarks such as "Unpriced" among the prices, which serve only as a check.
    price = find_like(table, _PRICE)
    price = price if all(is_number(text) or is_missing(text) for text in texts(table, price)) else None
    quantities, values, prices = (amounts(table, column) for column in (quantity, value, price))
    currencies = texts(table, table.find("currency", "ccy", "währung"))
    sides = texts(table, table.find("long/short", "side", "position type", "direction"))
    kinds = texts(table, find_like(table, _KIND))
    return [
        Row(
            place=table.where(row),
            name=_unlike_the_share(name, kinds[row]),
            quantity=quantities[row][0],
            value=values[row][0],
            price=prices[row][0],
            quantity_unit=quantities[row][1],
            currency=currencies[row] or values[row][1] or quantities[row][1],
            short=sides[row].casefold() in ("short", "s", "sell"),
        )
        for row, name in enumerate(names)
    ]


def _unlike_the_share(name: str, kind: str) -> str:
    """An option may be listed under the symbol of its share, and must not be added to it."""
    derivative = _DERIVATIVE.search(kind)
    return f"{name} {derivative[1].casefold()}" if derivative and " " not in name else name


def _is_blank(name: str) -> bool:
    """`NA` is a ticker."""
    return not name.strip("-–—. ") or name.casefold() in ("n/a", "null")


def _check_not_trades(table: Table) -> None:
    for column in {table.find(name) for name in (*ACTION, "side", "type")}:
        for row, text in enumerate(texts(table, column)):
            if words(text) & (BUYS | SELLS) - {"b", "s", "short"}:
                raise InputError(
                    f"{table.where(row, column)}: {text!r} makes this a list of trades, not of holdings; export the "
                    "positions. If these are positions, remove that column and make the quantity of a short negative"
                )


def _check_one_account(table: Table, names: list[str]) -> None:
    found = _distinct(table, table.find(*_ACCOUNT), [not TOTAL.fullmatch(name) for name in names])
    if len(found) > 1:
        raise InputError(
            f"{table.name} lists several accounts ({', '.join(found)}), but orders are for one; export one account, or "
            "remove that column to treat them as one"
        )


def _check_one_day(table: Table, names: list[str]) -> None:
    """Under a plain `Date`, lots have dates of their own, but cash has none."""
    found = _distinct(table, table.find(*_AS_OF), [True] * len(names))
    found = found or _distinct(table, table.find("date", "datum"), [name.casefold() == "cash" for name in names])
    if len(found) > 1:
        raise InputError(
            f"{table.name} shows the account on several days ({found[0]}, {found[1]}), which must not be added up; "
            "keep the rows of the latest"
        )


def _check_not_doubled(table: Table, names: list[str]) -> None:
    """A script that appends where it should replace leaves the same export several times."""
    rows = [table.sheet.row(row) for row in table.rows]
    for size in range(2, len(rows) // 2 + 1):
        if len(rows) % size == 0 and len(set(names)) > 1 and rows[size:] == rows[:-size]:
            raise InputError(
                f"{table.where(size)}: from here on the rows repeat those above, which would multiply the account; "
                "keep one copy"
            )


def _distinct(table: Table, column: int | None, counted: list[bool]) -> list[str]:
    cells = zip(texts(table, column), counted, strict=True)
    return sorted({text for text, counts in cells if counts and not is_missing(text)})
