"""The settings of `[account]` and `[rebalance]`."""

import math
from pathlib import Path
from typing import Literal

from portfolio.errors import InputError
from portfolio.settings import FilePath, Settings
from portfolio.trading.live.money import LARGEST_AMOUNT

Reaction = Literal["warn", "stop"]


class Account(Settings, frozen=True):
    """Where the account's files are, and how to read its holdings. `weights` stand in for them outside `rebalance`."""

    holdings: FilePath | None = None
    weights: dict[str, float] | None = None
    ledger: FilePath | None = None
    orders: FilePath | None = None
    truth: Literal["newer", "file"] = "newer"
    cash: str | tuple[str, ...] = ()
    unmanaged: tuple[str, ...] = ()
    aliases: dict[str, str] | None = None
    asset_column: str | None = None
    quantity_column: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.holdings is not None and self.weights is not None:
            raise InputError("account.holdings and account.weights both say what is held; keep one")
        if self.decimal not in (None, ".", ","):
            raise InputError(f'account.decimal is {self.decimal!r}; give "." or ","')
        if self.truth not in ("newer", "file"):
            raise InputError(f'account.truth is {self.truth!r}; give "newer" or "file"')

    @property
    def cash_names(self) -> tuple[str, ...]:
        return (self.cash,) if isinstance(self.cash, str) else self.cash

    def manages(self, asset: str) -> bool:
        return all(asset.casefold() != name.casefold() for name in self.unmanaged)

    @property
    def holdings_path(self) -> Path:
        if self.holdings is None:
            raise InputError("account.holdings is not set; name a file with one row per asset held, and one for cash")
        return Path(self.holdings)

    @property
    def ledger_path(self) -> Path:
        if self.ledger is None and self.holdings is None:
            raise InputError("the config has no account; set account.holdings and account.ledger")
        return Path(self.ledger) if self.ledger else self.holdings_path.with_name("ledger.sqlite")

    @property
    def orders_folder(self) -> Path:
        return Path(self.orders) if self.orders else self.ledger_path.with_name("orders")


class Rebalance(Settings, frozen=True):
    """How targets become orders, and what stops a run. Amounts are in the currency of the prices."""

    calendar: str = "XNYS"
    lot: float | dict[str, float] = 1.0
    min_trade: float = 0.0
    fixed_fee: float = 0.0
    cash_reserve: float = 0.0
    deposit: float = 0.0
    max_price_age: int = 3
    max_price_move: float | None = None
    turnover_ceiling: float | None = None
    on_suspect_price: Reaction = "stop"
    on_doubtful_holdings: Reaction = "warn"

    def __post_init__(self) -> None:
        for lot in self.lot.values() if isinstance(self.lot, dict) else (self.lot,):
            if not 1e-12 <= lot < LARGEST_AMOUNT:
                raise InputError(
                    f"rebalance.lot is {lot:g}; give 1 for whole shares, 100 for lots or 0.001 for fractions"
                )
        for key in ("min_trade", "fixed_fee", "cash_reserve", "max_price_age", "max_price_move", "turnover_ceiling"):
            value = getattr(self, key)
            if value is not None and not 0 <= value < math.inf:
                raise InputError(f"rebalance.{key} is {value:g}; give 0 or more")
        for key in ("min_trade", "fixed_fee", "cash_reserve", "deposit"):
            if not abs(amount := getattr(self, key)) < LARGEST_AMOUNT:
                raise InputError(f"rebalance.{key} is {amount:g}; give an amount of money below {LARGEST_AMOUNT:g}")
        for key in ("on_suspect_price", "on_doubtful_holdings"):
            if getattr(self, key) not in ("warn", "stop"):
                raise InputError(f'rebalance.{key} is {getattr(self, key)!r}; give "warn" or "stop"')
