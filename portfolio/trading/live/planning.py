"""From prices and the account's files to a plan, through the guards and the function that the backtest uses."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import pandas as pd

from portfolio.allocation.holdings import LARGEST_WEIGHT
from portfolio.allocation.solution import certificate_as_dict
from portfolio.errors import ConvergenceError, InfeasibleError, InputError, suggest
from portfolio.market.data import MarketData
from portfolio.trading.live import guards
from portfolio.trading.live.book import Book
from portfolio.trading.live.calendar import Timetable
from portfolio.trading.live.columns import Names
from portfolio.trading.live.guards import Warn
from portfolio.trading.live.money import exact, plain
from portfolio.trading.live.orders import Terms, invested_value, make_orders
from portfolio.trading.live.quotes import latest_quotes
from portfolio.trading.live.records import Holdings, Plan, Weight
from portfolio.trading.live.setup import Setup
from portfolio.trading.live.statement import read_holdings
from portfolio.trading.live.suspects import splits_since, stuck_prices, suspect_prices
from portfolio.trading.live.truth import add_unconfirmed, find_truth, repeated_deposit
from portfolio.trading.strategy import Decision, decide


def make_plan(
    setup: Setup, data: MarketData, quoted: MarketData, times: Timetable, book: Book, warn: Warn
) -> tuple[Plan, str]:
    """The plan, and the reason if there is nothing to propose. `quoted` is `data` before any resampling."""
    settings = setup.rebalance
    quotes = latest_quotes(quoted)
    prices = {asset: quote.price for asset, quote in quotes.items()}
    guards.check_fresh(quoted, times, settings, warn)
    terms = _terms(setup, data)
    on_file, holdings = _holdings(setup, data, prices, book, warn)
    guards.react(repeated_deposit(terms.deposit, times.period_end, book), "on_doubtful_holdings", settings, warn)
    managed = _managed(holdings, setup, data, warn)
    guards.check_each_fresh(managed.positions, quotes, times, settings, warn)
    fresh = {asset: quote for asset, quote in quotes.items() if times.age(quote.day) <= settings.max_price_age}
    suspects = suspect_prices(quoted, fresh, managed, book, settings.max_price_move)
    suspects += splits_since(on_file, holdings, book, quoted)
    guards.check_prices(suspects, settings, warn)

    value = invested_value(managed, prices, terms)
    current = _weights(managed, prices, value)
    # Before a large withdrawal a position is many times what will be left. How many no longer matters.
    held = current.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT)
    decision = decide(setup.strategy, data, held, cost_bps=setup.trading.cost_bps)
    for warning in decision.warnings:
        warn(warning)
    targets = _targets(decision, setup, data)
    guards.check_each_fresh(targets.index[targets != 0], quotes, times, settings, warn)
    # A stuck price makes an asset look calmer, so it has done no harm if that is neither held nor wanted.
    involved = {asset: quote for asset, quote in fresh.items() if targets[asset] or managed.of(asset)}
    guards.check_prices(stuck_prices(quoted, involved), settings, warn)

    drift = np.asarray(current.reindex(targets.index, fill_value=0.0) - targets)
    in_band = setup.trading.within_band(drift) and not terms.deposit and holdings.cash >= terms.reserve
    frozen = {*setup.strategy.constraints.frozen, *decision.solution.kept}
    orders = () if in_band else make_orders(managed, prices, targets.to_dict(), terms, frozen)
    left = managed.after(orders, terms.deposit)
    before = _weights(managed, prices, value - terms.deposit) if value > terms.deposit else current
    after = _weights(left, prices, value - sum(order.fee for order in orders))
    plan = Plan(
        price_date=quoted.days[-1].item(),
        prices={asset: prices[asset] for asset in sorted(managed.positions | left.positions)},
        on_file=on_file,
        holdings=holdings,
        deposit=terms.deposit,
        reserve=terms.reserve,
        value=value,
        weights=tuple(Weight(a, float(before.get(a, 0)), float(w), float(after.get(a, 0))) for a, w in targets.items()),
        certificate=certificate_as_dict(decision.solution.certificate) | {"verdict": decision.solution.verdict},
        orders=orders,
        broken_limits=_broken_limits(decision, after, frozen) if orders else (),
    )
    guards.check_turnover(plan, settings)
    if in_band:
        return plan, f"every weight is within {setup.trading.band * 100:g} points of its target"
    for asset in (asset for asset in left.positions if not targets[asset] and asset not in frozen):
        warn(f"{asset} has a target of 0 but stays: selling it is below rebalance.min_trade or not worth the fee")
    return plan, "" if orders or terms.deposit else "no allowed trade would bring a weight nearer to its target"


def _holdings(
    setup: Setup, data: MarketData, prices: Mapping[str, Decimal], book: Book, warn: Warn
) -> tuple[Holdings, Holdings]:
    """What the file says, and what the account is taken to hold."""
    on_file, warnings = read_holdings(setup.account, data.labels, data.currency, prices)
    truth = add_unconfirmed(find_truth(on_file, book, setup.account), book)
    for warning in (*warnings, *truth.notes):
        warn(warning)
    guards.react(truth.doubts, "on_doubtful_holdings", setup.rebalance, warn)
    return on_file, truth.holdings


def _managed(holdings: Holdings, setup: Setup, data: MarketData, warn: Warn) -> Holdings:
    """A name outside the universe may be a misspelling, and going on would buy that asset a second time."""
    account = setup.account
    positions = {asset: held for asset, held in holdings.positions.items() if account.manages(asset)}
    if outside := [asset for asset in positions if asset not in data.labels]:
        listed = ", ".join(f"{plain(positions[asset])} {asset}" for asset in outside)
        leave = f"to leave it alone, set account.unmanaged = {[*account.unmanaged, *outside]!r}"
        if barred := next(filter(None, map(Names(setup.data.exclude).get, outside)), None):
            raise InputError(
                f"{account.holdings} holds {listed}, but {barred} is in data.exclude (to sell it, take it out of that "
                f"list and give it a constraints.max_weight of 0; {leave})"
            )
        if barred := next(filter(None, map(Names([data.benchmark_name or ""]).get, outside)), None):
            raise InputError(
                f"{account.holdings} holds {listed}, but {barred} is the benchmark and no asset (to trade it, have it "
                f"among the prices and set data.hold_benchmark = true; {leave})"
            )
        raise InputError(
            f"{account.holdings} holds {listed}, for which the data has no price{suggest(outside[0], data.labels)} "
            "(add its prices, or give its name in the data in account.aliases; list it in account.cash if it is cash; "
            f"{leave})"
        )
    if kept := [asset for asset in holdings.positions if asset not in positions]:
        warn(f"not traded, and not counted in the weights (account.unmanaged): {', '.join(kept)}")
    return Holdings(positions, holdings.cash)


def _terms(setup: Setup, data: MarketData) -> Terms:
    settings = setup.rebalance
    given = settings.lot if isinstance(settings.lot, dict) else {"default": settings.lot}
    lots = {asset: exact(lot) for asset, lot in given.items()}
    usual = lots.pop("default", Decimal(1))
    if unknown := [asset for asset in lots if asset not in data.labels]:
        raise InputError(f"rebalance.lot names {unknown[0]!r}, which the data lacks{suggest(unknown[0], data.labels)}")
    return Terms(
        fee_rate=exact(setup.trading.cost_bps) / 10_000,
        fixed_fee=exact(settings.fixed_fee),
        min_trade=exact(settings.min_trade),
        reserve=exact(settings.cash_reserve),
        deposit=exact(settings.deposit),
        lot=usual,
        lots=lots,
    )


def _weights(holdings: Holdings, prices: Mapping[str, Decimal], value: Decimal) -> pd.Series:
    return pd.Series({a: float(held * prices[a] / value) for a, held in holdings.positions.items()}, dtype=float)


def _broken_limits(decision: Decision, after: pd.Series, frozen: set[str]) -> tuple[str, ...]:
    """Fees shrink the account and so lift the weight of a frozen position, which breaks no promise to leave it."""
    untouched = {asset: weight for asset, weight in decision.weights.items() if asset in frozen}
    return decision.solution.broken_rules(after.to_dict() | untouched)


def _targets(decision: Decision, setup: Setup, data: MarketData) -> pd.Series:
    """A weight for every asset of the data, once it is clear that the account can hold them."""
    solution = decision.solution
    if not solution.tradable:
        raise ConvergenceError(f"the targets are not fit to trade on: {solution.verdict}")
    targets = pd.Series({**decision.weights.to_dict(), **solution.kept}).reindex(data.labels, fill_value=0.0)
    if targets.sum() > 1 + 1e-9:
        raise InfeasibleError(
            f"the targets add up to {targets.sum():.2%}, but orders never borrow cash; lower constraints.budget or "
            "raise constraints.min_cash",
            ["budget"],
        )
    if both := [asset for asset in targets.index[targets != 0] if not setup.account.manages(asset)]:
        raise InputError(
            f"{both[0]} is in account.unmanaged, but the strategy wants it; list it in data.exclude too, or in "
            "constraints.frozen instead"
        )
    return targets
