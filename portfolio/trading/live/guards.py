"""The checks that stop a run before a wrong order can come of it."""

from collections.abc import Callable, Collection, Iterable, Mapping

import pandas as pd

from portfolio.errors import DataUnavailableError, InfeasibleError, InputError
from portfolio.market.data import MarketData
from portfolio.market.ticks import find_bad_ticks
from portfolio.trading.live.book import Book, plan_of
from portfolio.trading.live.calendar import Timetable
from portfolio.trading.live.quotes import Quote
from portfolio.trading.live.records import Holdings, Plan
from portfolio.trading.live.settings import Rebalance

Warn = Callable[[str], None]
_RECENT_ROWS = 260
_SPLIT_RATIO = 1.2


def check_fresh(data: MarketData, times: Timetable, settings: Rebalance, warn: Warn) -> None:
    last = data.days[-1].item()
    age = times.age(last)
    message = f"the latest prices are of {last}, {_days(age)} before {times.as_of}"
    if age > settings.max_price_age:
        raise DataUnavailableError(
            f"stale prices: {message}, and rebalance.max_price_age is {settings.max_price_age}; update them, or give "
            f"--as-of {last}"
        )
    if age:
        warn(message)


def check_each_fresh(
    assets: Iterable[str], quotes: Mapping[str, Quote], times: Timetable, settings: Rebalance, warn: Warn
) -> None:
    latest = max(quote.day for quote in quotes.values())
    for asset in assets:
        if asset not in quotes:
            raise DataUnavailableError(f"{asset} has no closing price; add its prices, or list it in data.exclude")
        day = quotes[asset].day
        if times.age(day) > settings.max_price_age:
            raise DataUnavailableError(
                f"stale prices: {asset} has had none since {day}, {_days(times.age(day))} before {times.as_of}, and "
                f"rebalance.max_price_age is {settings.max_price_age}; update them, or list it in data.exclude and "
                "account.unmanaged to leave it alone"
            )
        if day < latest:
            warn(f"{asset} has no price on {latest}, so its close of {day} is used")


def _days(count: int) -> str:
    return f"{count} trading day{'' if count == 1 else 's'}"


def suspect_prices(data: MarketData, quotes: Mapping[str, Quote]) -> list[str]:
    """Likely bad ticks that reach an asset's last price. An asset that is not held counts too: it moves the targets."""
    found: dict[str, str] = {}
    for frame in (data.prices, data.closes):
        assert frame is not None
        for tick in find_bad_ticks(frame.iloc[-_RECENT_ROWS:]):
            last = pd.Timestamp(tick.until or tick.date).date()
            if tick.asset in quotes and last >= quotes[tick.asset].day:
                found.setdefault(tick.asset, tick.message)
    return list(found.values())


def splits_since(on_file: Holdings, holdings: Holdings, book: Book, data: MarketData) -> list[str]:
    """Quantities that date from an earlier proposal are wrong once the asset has split."""
    if not book.proposals:
        return []
    plan = plan_of(book.proposals[-1])
    if holdings == on_file != plan.on_file:
        return []
    assert data.prices is not None and data.closes is not None
    # With no split, the close that was paid then, moved by the return since, is about the close now.
    then = data.prices.loc[: pd.Timestamp(plan.price_date)].ffill()
    if then.empty or plan.price_date > data.days[-1].item():
        return []
    factors = (data.closes / data.prices).ffill().iloc[-1] * then.iloc[-1]
    found = []
    for asset in holdings.positions.keys() & plan.prices.keys() & set(data.labels):
        ratio = float(plan.prices[asset]) / factors[asset]
        if ratio > _SPLIT_RATIO or ratio < 1 / _SPLIT_RATIO:
            found.append(
                f"{asset} seems to have split about {ratio:.3g} for 1 since {plan.price_date}, but the holdings file "
                "has not changed; export it again"
            )
    return sorted(found)


def react(findings: Collection[str], key: str, settings: Rebalance, warn: Warn) -> None:
    if findings and getattr(settings, key) == "stop":
        raise InputError(
            f'{"; ".join(findings)}. Nothing was proposed; to go on all the same, set rebalance.{key} = "warn"'
        )
    for finding in findings:
        warn(finding)


def check_turnover(plan: Plan, settings: Rebalance) -> None:
    ceiling = settings.turnover_ceiling
    if ceiling is not None and plan.turnover > ceiling:
        raise InfeasibleError(
            f"the orders would turn over {plan.turnover:.2%} of the account, above rebalance.turnover_ceiling "
            f"({ceiling:.2%}), so nothing was proposed; check the prices and holdings, then raise the ceiling, or set "
            "constraints.max_turnover to trade less",
            ["rebalance.turnover_ceiling"],
        )
