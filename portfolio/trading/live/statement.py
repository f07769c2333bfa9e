"""Reading holdings as brokers export them. A row that cannot be placed for certain is refused or named."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from portfolio.errors import InputError
from portfolio.market.reading.numbers import CURRENCY_CODES, is_missing, is_number
from portfolio.market.reading.table import Table
from portfolio.trading.live.columns import QUANTITY, TOTAL, Names, amounts, find_like, open_table, texts
from portfolio.trading.live.money import ZERO, plain
from portfolio.trading.live.records import Holdings
from portfolio.trading.live.settings import Account

_VALUE = (
    *("market value", "mkt val", "mkt value", "current value", "position value", "total value", "value", "cur. val"),
    *("valuation", "balance", "amount", "kurswert", "marktwert", "wert", "valeur", "valor", "waarde"),
)
_PRICE = ("last price", "current price", "market price", "share price", "close price", "mark price", "price", "kurs")
_DESCRIPTION = ("description", "security description", "investment name", "security name", "name", "bezeichnung")
_ACCOUNT = ("account number", "account no", "account #", "account id", "account", "account name")
_CASH_WORDS = {"cash", "bargeld", "guthaben", "liquidität", "liquidités", "espèces", "efectivo", "liquidità"}
_CASH_COMPANIONS = {"and", "in", "us", "investments", "equivalents", "balance", "money", "market", "sweep", "core"}
_CURRENCIES = set(CURRENCY_CODES.casefold().split("|"))


@dataclass(frozen=True, slots=True)
class _Row:
    place: str
    name: str
    quantity: Decimal | None
    value: Decimal | None
    price: Decimal | None
    quantity_unit: str
    currency: str
    short: bool


def read_holdings(
    account: Account, universe: Iterable[str], currency: str | None = None
) -> tuple[Holdings, tuple[str, ...]]:
    """The holdings and any warnings. Lots add up; a position outside `universe` keeps the file's name for it."""
    table, symbol, quantity = open_table(account.holdings_path, QUANTITY, account.decimal)
    reader = _Reader(account, Names(universe), currency, list(table.warnings))
    rows = _rows(_one_level(table), symbol, quantity, reader)
    for row in rows:
        reader.add(row)
    return reader.finish(), tuple(reader.warnings)


def _one_level(table: Table) -> Table:
    """Some exports list each position and then its lots."""
    levels = [level.casefold() for level in texts(table, table.find("DataDiscriminator", "LevelOfDetail"))]
    return table.select([row for row, level in enumerate(levels) if level != "lot"]) if "summary" in levels else table


def _rows(table: Table, symbol: int, quantity: int, reader: "_Reader") -> list[_Row]:
    value = find_like(table, _VALUE)
    columns = [texts(table, column) for column in (symbol, find_like(table, _DESCRIPTION), 0)]
    names = [next((name for name in row if name and not _is_blank(name)), "") for row in zip(*columns, strict=True)]
    figures = zip(texts(table, quantity), texts(table, value), strict=True)
    kept = []
    for row, (name, cells) in enumerate(zip(names, figures, strict=True)):
        if not all(map(is_missing, cells)):
            kept.append(row)
        else:
            reader.pass_over(table.where(row), name, table.sheet.row(table.rows[row]))
    table, names = table.select(kept), [names[row] for row in kept]
    _check_one_account(table, names)
    # Exports put remarks such as "Unpriced" among the prices, which serve only as a check.
    price = find_like(table, _PRICE)
    price = price if all(is_number(text) or is_missing(text) for text in texts(table, price)) else None
    quantities, values, prices = (amounts(table, column) for column in (quantity, value, price))
    currencies = texts(table, table.find("currency", "ccy", "währung"))
    sides = texts(table, table.find("long/short", "side", "position type", "direction"))
    return [
        _Row(
            place=table.where(row),
            name=name,
            quantity=quantities[row][0],
            value=values[row][0],
            price=prices[row][0],
            quantity_unit=quantities[row][1],
            currency=currencies[row] or values[row][1] or quantities[row][1],
            short=sides[row].casefold() in ("short", "sell"),
        )
        for row, name in enumerate(names)
    ]


def _is_blank(name: str) -> bool:
    """`NA` is a ticker."""
    return not name.strip("-–—. ") or name.casefold() == "n/a"


def _check_one_account(table: Table, names: list[str]) -> None:
    accounts = zip(texts(table, table.find(*_ACCOUNT)), names, strict=True)
    found = sorted({number for number, name in accounts if number and not TOTAL.fullmatch(name)})
    if len(found) > 1:
        raise InputError(
            f"{table.name} lists several accounts ({', '.join(found)}), but orders are for one; export one account, or "
            "remove that column to treat them as one"
        )


def _currencies_in(name: str) -> set[str]:
    return {word.upper() for word in _words(name) & _CURRENCIES}


def _words(name: str) -> set[str]:
    return set(re.findall(r"\w+", name.casefold()))


def _looks_like_cash(name: str) -> bool:
    """`Cash & Cash Investments`, `USD`, or a sweep fund, which brokers mark with two stars."""
    words = _words(name)
    if name.endswith("**") or (len(words) == 1 and name.casefold() in _CURRENCIES):
        return True
    return bool(words & _CASH_WORDS) and words <= _CASH_WORDS | _CASH_COMPANIONS | _CURRENCIES


class _Reader:
    """Sorts rows into positions, cash and totals."""

    def __init__(self, account: Account, universe: Names, currency: str | None, warnings: list[str]) -> None:
        self.account, self.universe, self.currency, self.warnings = account, universe, currency, warnings
        self.named_cash, self.unmanaged = Names(account.cash_names), Names(account.unmanaged)
        self.lots: dict[str, list[Decimal]] = defaultdict(list)
        self.cash: list[_Row] = []
        self.totals: list[_Row] = []
        self.values: list[Decimal | None] = []

    def pass_over(self, place: str, name: str, cells: list[str]) -> None:
        """A row with neither quantity nor value."""
        if self.universe.get(name) or self.named_cash.get(name) or _looks_like_cash(name):
            raise InputError(f"{place}: {name} has no quantity or value; fill it in (0 for none) or remove the row")
        is_note = len(name.split()) > 3 and not any(map(is_number, cells)) and not _words(name) & _CASH_WORDS
        if name and not is_note and not TOTAL.fullmatch(name):
            self.warnings.append(f"{place}: {name[:60]!r} has no quantity or value, so the row is left out")

    def add(self, row: _Row) -> None:
        asset, unmanaged = self.universe.get(row.name), self.unmanaged.get(row.name)
        if TOTAL.fullmatch(row.name) and asset and (asset != row.name or asset in self.lots):
            raise InputError(
                f"{row.place}: {row.name!r} is ambiguous: it may be the file's total or the asset {asset}; remove the "
                f"total, and write the asset once, as {asset}"
            )
        if not asset and (TOTAL.fullmatch(row.name) or (not row.name and not row.quantity)):
            self.totals.append(row)
            return
        self.values.append(row.value)
        if self._is_cash(row, asset) and not unmanaged:
            self.cash.append(row)
        elif unmanaged and row.quantity is None:
            self.warnings.append(f"{row.place}: {row.name} is in account.unmanaged, so it is left alone")
        else:
            self.lots[asset or unmanaged or row.name].append(self._quantity(row))

    def _is_cash(self, row: _Row, asset: str | None) -> bool:
        if self.named_cash.get(row.name):
            if asset and any(self.universe.get(other.name) == asset for other in self.cash):
                raise self._ambiguous(row, asset)
            return True
        if asset and _looks_like_cash(row.name) and not self.account.cash_names:
            raise self._ambiguous(row, asset)
        return not asset and _looks_like_cash(row.name)

    def _ambiguous(self, row: _Row, asset: str) -> InputError:
        return InputError(
            f"{row.place}: {row.name!r} is ambiguous: it may be cash or the asset {asset}. Give the cash row a name of "
            'its own and say so, as in account.cash = "Cash balance"'
        )

    def _quantity(self, row: _Row) -> Decimal:
        if not row.name:
            raise InputError(f"{row.place} has a quantity but no name; name the asset or remove the row")
        if row.quantity is None:
            raise InputError(
                f"{row.place}: {row.name} has a value but no quantity; fill it in, or list the name in account.cash if "
                "it is cash, or in account.unmanaged to leave it alone"
            )
        if row.quantity_unit:
            raise InputError(
                f"{row.place}: the quantity of {row.name} is an amount of money ({row.quantity_unit}); give the number "
                "of shares, or list the name in account.cash if it is cash"
            )
        self._check_against_value(row, row.quantity)
        if row.quantity > 0 and not row.short and row.value and row.value < 0:
            raise InputError(
                f"{row.place}: {row.name} has a negative value; if it is short, make its quantity negative"
            )
        return -abs(row.quantity) if row.short else row.quantity

    def _check_against_value(self, row: _Row, quantity: Decimal) -> None:
        """Pence and exchange rates explain a smaller gap; a misread thousands mark makes one this wide."""
        if self.account.decimal or not row.price or not row.value or abs(row.value) < 1:
            return
        if not Decimal("0.002") < abs(quantity * row.price / row.value) < 500:
            raise InputError(
                f"{row.place}: {plain(quantity)} {row.name} at {plain(row.price)} are not worth {plain(row.value)}; "
                'correct the row, or set account.decimal = "." or "," to say how the numbers are written'
            )

    def finish(self) -> Holdings:
        name = self.account.holdings_path
        if not self.lots and not self.cash:
            raise InputError(f"{name} lists neither a position nor cash; export it again")
        if not self.cash:
            self.warnings.append(f"{name} has no row for cash, so cash is taken as 0; add a row named CASH")
        for asset, (first, *others) in self.lots.items():
            if len(others) > 1 and first == sum(others):
                self.warnings.append(
                    f"{name}: the first row of {asset} equals the sum of its other rows, and all were added up; if it "
                    "is their subtotal, remove it"
                )
        self._check_currency()
        self._check_total()
        positions = {asset: sum(lots, ZERO) for asset, lots in sorted(self.lots.items())}
        cash = sum(map(self._cash_amount, self.cash), ZERO)
        return Holdings({asset: quantity for asset, quantity in positions.items() if quantity}, cash)

    def _cash_amount(self, row: _Row) -> Decimal:
        if row.value is None or row.quantity is None:
            return row.value or row.quantity or ZERO
        priced = row.quantity * (row.price or 1)
        if row.value and (
            row.quantity in (0, 1) or abs(priced - row.value) <= Decimal("0.01") * max(1, abs(priced) / 10)
        ):
            return row.value
        if row.quantity == row.value:
            return row.value
        raise InputError(
            f"{row.place}: cash has the quantity {plain(row.quantity)} but the value {plain(row.value)}; keep the one "
            "that is in the currency of the prices"
        )

    def _check_currency(self) -> None:
        rows = [row for row in self.cash if row.value or row.quantity]
        marks = {mark for row in rows for mark in _currencies_in(row.name) or {row.currency.upper()} if mark}
        codes = {{"€": "EUR", "£": "GBP"}.get(mark, mark) for mark in marks}
        if self.currency and marks:
            codes.add(self.currency.upper())
        if any(code.endswith("D") or code == "MXN" for code in codes):
            codes = {code for code in codes if not code.endswith("$")}
        if len(codes) > 1 and all(code.casefold() in _CURRENCIES or code == "$" for code in codes):
            raise InputError(
                f"{rows[-1].place}: cash and prices are in more than one currency ({', '.join(sorted(codes))}); give "
                "all cash in the currency of the prices, or list the other rows in account.unmanaged"
            )

    def _check_total(self) -> None:
        """A total that the rows do not reach means that one is missing, doubled or misread."""
        stated = [row.value for row in self.totals if row.value is not None]
        if not stated or None in self.values:
            return
        found = sum(filter(None, self.values), ZERO)
        without_cash = found - sum((row.value or ZERO for row in self.cash), ZERO)
        gap = min(abs(total - part) for total in (*stated, sum(stated)) for part in (found, without_cash))
        message = f"{self.totals[-1].place}: the total is {stated[-1]:,.2f}, but the rows add up to {found:,.2f}"
        if gap > abs(found) / 100:
            raise InputError(f"{message}; export the file again, or remove the total if you edited the rows")
        if gap > Decimal("0.01") * len(self.values):
            self.warnings.append(message)
