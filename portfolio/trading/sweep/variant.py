"""The variants of a sweep, and the dates that they are all judged on."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec

from portfolio.errors import InputError
from portfolio.market.data import MarketData
from portfolio.trading.backtest.run import check_arguments
from portfolio.trading.backtest.schedule import decision_rows
from portfolio.trading.settings import Backtest, Trading
from portfolio.trading.strategy import Strategy


@dataclass(frozen=True, eq=False)
class Variant:
    """One backtest to try. `parameters` only labels it: it says what sets this variant apart from the others."""

    parameters: dict[str, Any]
    data: MarketData
    strategy: Strategy = field(default_factory=Strategy)
    trading: Trading = field(default_factory=Trading)
    backtest: Backtest = field(default_factory=Backtest)

    def __post_init__(self) -> None:
        check_arguments(self.data, self.strategy, self.trading, self.backtest)

    def rows(self, data: MarketData) -> list[int]:
        return decision_rows(data, [self.strategy.estimate], self.trading.every, self.backtest)

    def starting(self, start: datetime.date) -> "Variant":
        return replace(self, backtest=msgspec.structs.replace(self.backtest, start=start))


def align(variants: Sequence[Variant], holdout: float | datetime.date) -> tuple[list[Variant], datetime.date]:
    """Make every variant wait for the one that can start last, and find the last date before the final period.

    A variant that could never start is left as it is, to fail as a trial with its reason.
    """
    earliest = min(variant.backtest.start or datetime.date.min for variant in variants)
    firsts, ends, refusals = [], [], []
    for variant in variants:
        try:
            variant.rows(variant.data)
        except InputError as error:
            refusals.append(error)
        else:
            firsts.append(variant.data.days[variant.starting(earliest).rows(variant.data)[0]].item())
            ends.append(variant.data.days[-1].item())
    if not firsts:
        raise refusals[0]
    ready, end = max(firsts), min(ends)
    aligned = [variant.starting(max(ready, variant.backtest.start or ready)) for variant in variants]
    start = min(variant.backtest.start or ready for variant in aligned)
    split = holdout if isinstance(holdout, datetime.date) else end - (end - start) * holdout
    if not start < split < end:
        raise InputError(
            f"sweep.holdout ends the choice on {split}, but the variants can all run only from {start} to {end}; "
            "move it between those dates, or shorten the longest lookback"
        )
    return aligned, split
