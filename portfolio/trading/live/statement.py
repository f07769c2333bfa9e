"""Reading holdings as brokers export them. A row that cannot be placed for certain is refused or named."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from portfolio.errors import InputError
from portfolio.market.reading.numbers import is_number
from portfolio.trading.live.cash import CASH_WORDS, is_sweep_fund, looks_like_cash, total_cash
from portfolio.trading.live.columns import QUANTITY, TOTAL, Names, words
from portfolio.trading.live.exports import open_export
from portfolio.trading.live.money import CENT, ZERO, plain
from portfolio.trading.live.positions import Row, cash_above, read_rows
from portfolio.trading.live.records import Holdings
from portfolio.trading.live.settings import Account

_CLASS = "(equit(y|ies)|stocks|etfs|(mutual )?funds|bonds|securities|investments|holdings|positions)"
_SUBTOTAL = re.compile(rf"(sub)?total {_CLASS}:?|{_CLASS} (sub)?total:?", re.IGNORECASE)
_TOTAL_CASH = re.compile(r"total cash:?|cash total:?", re.IGNORECASE)
_OTHER_PRICE = Decimal("1.45")  # Just under a split of three for two.


def read_holdings(
    account: Account, universe: Iterable[str], currency: str | None = None, prices: Mapping[str, Decimal] | None = None
) -> tuple[Holdings, tuple[str, ...]]:
    """The holdings and any warnings. Lots add up; a position outside `universe` keeps the file's name for it.

    `currency` and `prices` are those of the market data, which the file is checked against.
    """
    export = open_export(account.holdings_path, QUANTITY, account, trades=False)
    reader = _Reader(account, Names(universe, account.aliases), currency, prices or {}, export.warnings)
    rows, empty = read_rows(export)
    for place, name, cells in empty:
        reader.pass_over(place, name, cells)
    for row in rows:
        reader.add(row)
    return reader.finish(cash_above(export)), tuple(reader.warnings)


class _Reader:
    """Sorts rows into positions, cash and totals."""

    def __init__(
        self,
        account: Account,
        universe: Names,
        currency: str | None,
        prices: Mapping[str, Decimal],
        warnings: list[str],
    ) -> None:
        self.account, self.universe, self.currency, self.prices = account, universe, currency, prices
        self.warnings = warnings
        self.named_cash, self.unmanaged = Names(account.cash_names), Names(account.unmanaged)
        self.lots: dict[str, list[Decimal]] = defaultdict(list)
        self.cash: list[Row] = []
        self.cash_totals: list[Row] = []
        self.named_like_cash: list[tuple[Row, str]] = []
        self.totals: list[Row] = []
        self.values: list[Decimal | None] = []

    def pass_over(self, place: str, name: str, cells: list[str]) -> None:
        """A row with neither quantity nor value."""
        if self.universe.get(name) or self.named_cash.get(name) or looks_like_cash(name):
            raise InputError(f"{place}: {name} has no quantity or value; fill it in (0 for none) or remove the row")
        is_note = len(name.split()) > 3 and not any(map(is_number, cells)) and not words(name) & CASH_WORDS
        if name and not is_note and not TOTAL.fullmatch(name):
            self.warnings.append(f"{place}: {name[:60]!r} has no quantity or value, so the row is left out")

    def add(self, row: Row) -> None:
        asset, unmanaged = self.universe.get(row.name), self.unmanaged.get(row.name)
        if TOTAL.fullmatch(row.name) and asset and (asset != row.name or asset in self.lots):
            raise InputError(
                f"{row.place}: {row.name!r} is ambiguous: it may be the file's total or the asset {asset}; remove the "
                f"total, and write the asset once, as {asset}"
            )
        if not asset and (TOTAL.fullmatch(row.name) or (not row.name and not row.quantity)):
            self.totals.append(row)
            return
        if not asset and not self.named_cash.get(row.name) and _TOTAL_CASH.fullmatch(row.name):
            self.cash_totals.append(row)
        elif asset or not _SUBTOTAL.fullmatch(row.name):
            self.values.append(row.value)
            self._add_holding(row, asset, unmanaged)

    def _add_holding(self, row: Row, asset: str | None, unmanaged: str | None) -> None:
        if self._is_cash(row, asset) and not unmanaged:
            self.cash.append(row)
        elif unmanaged and row.quantity is None:
            self.warnings.append(f"{row.place}: {row.name} is in account.unmanaged, so it is left alone")
        elif asset or row.quantity is not None or row.value:
            self.lots[asset or unmanaged or row.name].append(self._quantity(row))
            self._check_price(row, asset)

    def _is_cash(self, row: Row, asset: str | None) -> bool:
        if self.named_cash.get(row.name):
            if asset and any(self.universe.get(other.name) == asset for other in self.cash):
                raise self._ambiguous(row, asset)
            return True
        cash_like = looks_like_cash(row.name) or is_sweep_fund(row)
        if asset and cash_like:
            if not self.account.cash_names:
                raise self._ambiguous(row, asset)
            self.named_like_cash.append((row, asset))
        return not asset and cash_like

    def _ambiguous(self, row: Row, asset: str) -> InputError:
        return InputError(
            f"{row.place}: {row.name!r} is ambiguous: it may be cash or the asset {asset}. Give the cash row a name of "
            'its own and say so, as in account.cash = "Cash balance"'
        )

    def _quantity(self, row: Row) -> Decimal:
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

    def _check_against_value(self, row: Row, quantity: Decimal) -> None:
        """Pence and exchange rates explain a smaller gap; a misread thousands mark makes one this wide."""
        if self.account.decimal or not row.price or not row.value or abs(row.value) < 1:
            return
        if not Decimal("0.002") < abs(quantity * row.price / row.value) < 500:
            raise InputError(
                f"{row.place}: {plain(quantity)} {row.name} at {plain(row.price)} are not worth {plain(row.value)}; "
                'correct the row, or set account.decimal = "." or "," to say how the numbers are written'
            )

    def _check_price(self, row: Row, asset: str | None) -> None:
        if asset is None or asset not in self.prices or not row.quantity or not row.value or abs(row.value) < 1:
            return
        each, close = abs(row.value / row.quantity), self.prices[asset]
        if not close / _OTHER_PRICE < each < close * _OTHER_PRICE:
            self.warnings.append(
                f"{row.place} values one {asset} at {float(each):.6g}, but its last close is {float(close):.6g}; check "
                "for a split since the export, another currency, or another security of that name"
            )

    def finish(self, cash_elsewhere: list[Row]) -> Holdings:
        if not self.cash:
            self.cash = (self.cash_totals or cash_elsewhere)[:1]
            self.values += [row.value for row in self.cash]
        if self.named_like_cash and not self.cash:
            raise self._ambiguous(*self.named_like_cash[0])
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
        cash = total_cash(self.cash, self.named_cash, self.currency, self.warnings.append)
        self._check_total()
        positions = {asset: sum(lots, ZERO) for asset, lots in sorted(self.lots.items())}
        return Holdings({asset: quantity for asset, quantity in positions.items() if quantity}, cash)

    def _check_total(self) -> None:
        """A total that the rows do not reach means that one is missing, doubled or misread."""
        stated = [row.value for row in self.totals if row.value is not None]
        if not stated or None in self.values:
            return
        found = sum(filter(None, self.values), ZERO)
        parts = (found, found - sum((row.value or ZERO for row in self.cash), ZERO))
        gap = min(abs(total - part) for total in (*stated, sum(stated)) for part in parts)
        message = f"{self.totals[-1].place}: the total is {stated[-1]:,.2f}, but the rows add up to {found:,.2f}"
        if gap > abs(found) / 100:
            raise InputError(f"{message}; export the file again, or remove the total if you edited the rows")
        if gap > CENT * len(self.values):
            self.warnings.append(message)
