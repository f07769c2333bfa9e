"""The checks that stop a run before a wrong order can come of it."""

import datetime
from collections.abc import Callable, Collection, Iterable, Mapping

from portfolio.errors import DataUnavailableError, InfeasibleError, InputError
from portfolio.market.data import MarketData
from portfolio.trading.live.calendar import Timetable
from portfolio.trading.live.quotes import Quote
from portfolio.trading.live.records import Plan
from portfolio.trading.live.settings import Rebalance
from portfolio.wording import counted

Warn = Callable[[str], None]


def check_fresh(data: MarketData, times: Timetable, settings: Rebalance, warn: Warn) -> None:
    last = data.days[-1].item()
    age = times.age(last)
    message = f"the latest prices are of {last}, {_age(last, times)}"
    if age > settings.max_price_age:
        raise DataUnavailableError(
            f"stale prices: {message}, and rebalance.max_price_age is {settings.max_price_age}; update them, give "
            f"--as-of {last}, or raise that limit if the data is not daily"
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
                f"stale prices: {asset} has had none since {day}, {_age(day, times)}, and "
                f"rebalance.max_price_age is {settings.max_price_age}; update them, or list it in data.exclude and "
                "account.unmanaged to leave it alone"
            )
        if day < latest:
            warn(f"{asset} has no price on {latest}, so its close of {day} is used")


def _age(day: datetime.date, times: Timetable) -> str:
    count = times.age(day)
    span = "over a year" if day < times.sessions[0] else counted(count, "trading day")
    return f"{span} before {times.as_of}"


def react(findings: Collection[str], key: str, settings: Rebalance, warn: Warn) -> None:
    if findings and getattr(settings, key) == "stop":
        raise InputError(
            f'{"; ".join(findings)}. Nothing was proposed; to go on all the same, set rebalance.{key} = "warn"'
        )
    for finding in findings:
        warn(finding)


def check_prices(findings: Iterable[str], settings: Rebalance, warn: Warn) -> None:
    react([f"suspect price: {finding}" for finding in findings], "on_suspect_price", settings, warn)


def check_turnover(plan: Plan, settings: Rebalance) -> None:
    ceiling = settings.turnover_ceiling
    if ceiling is not None and plan.turnover > ceiling:
        raise InfeasibleError(
            f"the orders would turn over {plan.turnover:.2%} of the account, above rebalance.turnover_ceiling "
            f"({ceiling:.2%}), so nothing was proposed; check the prices and holdings, then raise the ceiling, or set "
            "constraints.max_turnover to trade less",
            ["rebalance.turnover_ceiling"],
        )
