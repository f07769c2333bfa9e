"""What the readers of holdings and of fills share: brokers' headings, exact numbers, and names."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from portfolio.errors import InputError
from portfolio.market.reading.sheet import key
from portfolio.market.reading.table import Table
from portfolio.trading.live.money import LARGEST_AMOUNT, exact

# In each list, an earlier heading wins over a later one.
SYMBOL = (
    *("symbol", "ticker", "ticker symbol", "stock symbol", "asset", "symbol/cusip", "symbol/isin", "epic", "code"),
    *("instrument", "financial instrument", "security", "stock", "isin", "wkn", "holding", "investment", "product"),
    *("fund", "name"),
)
QUANTITY = (
    *("quantity", "qty", "qty (quantity)", "shares", "units", "number of shares", "no. of shares", "shares held"),
    *("quantity held", "units held", "shares owned", "share quantity", "position", "holdings", "anzahl", "stück"),
    *("stückzahl", "bestand", "menge", "quantité", "cantidad", "quantità", "aantal", "antal"),
    *("total quantity", "total shares", "number of units", "share count", "num shares", "share balance"),
)
ACTION = ("action", "buy/sell", "b/s", "transaction type", "transaction", "trans code")
BUYS = {"buy", "b", "bot", "bought", "purchase", "cover", "kauf", "achat", "compra"}
SELLS = {"sell", "s", "sld", "sold", "sale", "short", "verkauf", "vente", "venta"}
TOTAL = re.compile(
    r"((account|portfolio|grand|positions?|sub)[- ]?)?totals?( (account |portfolio |market )?value| portfolio)?:?"
    r"|summe|gesamt|gesamtsumme|totaal|totale",
    re.IGNORECASE,
)


def bare(heading: str) -> str:
    """The key of a heading without the currency or remark that it ends in: `Value (USD)`, `Value in EUR`."""
    return key(re.sub(r"\(.*\)|( in)? [A-Z]{3}$", "", unicodedata.normalize("NFKC", heading)))


def find_like(table: Table, names: tuple[str, ...]) -> int | None:
    """The column under the first of `names` that is there, whatever its heading ends in. A percentage is none."""
    headings = ["" if "%" in heading else bare(heading) for heading in table.header]
    return next((headings.index(key(name)) for name in names if key(name) in headings), None)


def words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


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
        if unit == "%" or abs(number) >= LARGEST_AMOUNT:
            raise InputError(f"{table.where(row, column)}: {table.cell(row, column)!r} is no quantity or amount")
        found.append((None if math.isnan(number) else exact(number), unit))
    return found


class Names:
    """Finds an asset under the name that a file gives it: by an alias, as it is, or by the only spelling that fits."""

    def __init__(self, assets: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self._aliases = {name.casefold(): asset for name, asset in (aliases or {}).items()}
        self._spellings: dict[str, list[str]] = defaultdict(list)
        for asset in assets:
            self._spellings[_spelling(asset)].append(asset)

    def get(self, name: str) -> str | None:
        name = self._aliases.get(name.casefold(), name)
        fits = self._spellings.get(_spelling(name), [])
        if name in fits:
            return name
        fits = [asset for asset in fits if asset.casefold() == name.casefold()] or fits
        return fits[0] if len(fits) == 1 else None


def _spelling(name: str) -> str:
    """Brokers write a share class as BRK.B, BRK-B, BRK/B or BRK B, and mark footnotes with stars."""
    return re.sub(r"(?<=\w)[./ ](?=[abc]$)", "-", name.casefold().strip("*†! "))
