"""What the readers of holdings and of fills share: brokers' headings, exact numbers, and names."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from portfolio.errors import InputError
from portfolio.market.reading.sheet import key
from portfolio.market.reading.table import Table, read_table
from portfolio.trading.live.money import exact

# In each list, an earlier heading wins over a later one.
SYMBOL = (
    *("symbol", "ticker", "ticker symbol", "stock symbol", "asset", "symbol/cusip", "epic", "code", "instrument"),
    *("financial instrument", "security", "stock", "isin", "holding", "investment", "product", "fund", "name"),
)
QUANTITY = (
    *("quantity", "qty", "qty (quantity)", "shares", "units", "number of shares", "no. of shares", "shares held"),
    *("quantity held", "units held", "shares owned", "share quantity", "position", "holdings", "anzahl", "stück"),
    *("stückzahl", "bestand", "menge", "quantité", "cantidad", "quantità", "aantal", "antal"),
)
TOTAL = re.compile(
    r"((account|portfolio|grand|positions?|sub)[- ]?)?totals?( (account |portfolio |market )?value| portfolio)?:?"
    r"|summe|gesamt|gesamtsumme|totaal|totale",
    re.IGNORECASE,
)


def open_table(path: Path, quantities: tuple[str, ...], decimal: str | None) -> tuple[Table, int, int]:
    """The table, and its columns of names and of quantities."""
    table = read_table(path, quantities, decimal=decimal, decimal_key="account.decimal")
    symbol, quantity = table.find(*SYMBOL), table.find(*quantities)
    if symbol is None or quantity is None:
        missing = "asset (or symbol, ticker)" if symbol is None else "quantity (or shares, units)"
        raise InputError(
            f"{path} has no column headed {missing}; its headings are {', '.join(map(repr, table.header))}. "
            "Start it with the line asset,quantity and give numbers of shares, not weights or amounts"
        )
    if quantity + 1 < len(table.header) and not table.header[quantity + 1].strip():
        for row, text in enumerate(table.texts(quantity + 1)):
            if text[:1].isdigit():
                raise InputError(
                    f"{table.where(row)}: the quantity seems to run on into the next cell ({text!r}); put quotes "
                    "around it, or give that column a heading"
                )
    return table, symbol, quantity


def find_like(table: Table, names: tuple[str, ...]) -> int | None:
    """Also under a heading that ends in a currency or a remark: `Value (USD)`, `Value in EUR`, `Price $`."""
    bare = [key(re.sub(r"\(.*\)|( in)? [A-Z]{3}$", "", heading)) for heading in table.header]
    return next((bare.index(key(name)) for name in names if key(name) in bare), None)


def texts(table: Table, column: int | None) -> list[str]:
    return [""] * len(table) if column is None else table.texts(column)


def amounts(table: Table, column: int | None) -> list[tuple[Decimal | None, str]]:
    """Each cell's number (None if it is empty) and its currency sign, if it has one."""
    if column is None or not len(table):
        return [(None, "")] * len(table)
    numbers = table.matrix([column])
    units = [""] * len(table) if numbers.units is None else numbers.units[:, 0].tolist()
    found: list[tuple[Decimal | None, str]] = []
    for row, (number, unit) in enumerate(zip(numbers.values[:, 0], units, strict=True)):
        if unit == "%" or abs(number) >= 1e15:
            raise InputError(f"{table.where(row, column)}: {table.cell(row, column)!r} is no quantity or amount")
        found.append((None if math.isnan(number) else exact(number), unit))
    return found


class Names:
    """Finds an asset under the name that a file gives it: as it is, or else in another case if only one fits."""

    def __init__(self, assets: Iterable[str]) -> None:
        self._assets = list(assets)
        self._exact = set(self._assets)

    def get(self, name: str) -> str | None:
        if name in self._exact:
            return name
        fits = [asset for asset in self._assets if asset.casefold() == name.casefold()]
        return fits[0] if len(fits) == 1 else None
