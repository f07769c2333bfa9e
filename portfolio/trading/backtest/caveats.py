"""What a reader of a backtest should know before trusting it."""

import re
from collections.abc import Iterator

import numpy as np

from portfolio.allocation.objectives import MinTrackingError
from portfolio.estimation.selection import FROZEN
from portfolio.trading.backtest.account import Account
from portfolio.trading.backtest.replay import Replay
from portfolio.trading.backtest.tape import Tape
from portfolio.trading.settings import Backtest, Trading
from portfolio.trading.strategy import Strategy
from portfolio.wording import counted, listing

SURVIVORSHIP = (
    "a list of today's tickers has survivorship bias: it lacks the assets that failed or shrank on the way, "
    "so past returns look better than anyone could have had"
)
MOST_NAMED = 5
# So many failed decisions in a row at the end are no passing trouble.
STUCK = 3
# Holidays and leap days move the number of rows in a year by less than this share.
ROWS_TOLERANCE = 0.1
DECISIONS_PER_YEAR = {"daily": 252, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}
_NUMBER = re.compile(r"\d[\d.,-]*")


def of_settings(tape: Tape, trading: Trading, settings: Backtest) -> Iterator[str]:
    yield SURVIVORSHIP
    if settings.lag == 0:
        yield "backtest.lag is 0: each trade gets the very close that its decision was based on, which nobody can do"
    if DECISIONS_PER_YEAR[trading.every] > 1.5 * tape.periods_per_year:
        yield (
            f"trading.every is {trading.every}, but the data has only {tape.periods_per_year:g} rows a year, "
            "so there is one decision a row"
        )


def of_dates(tape: Tape, first: int) -> Iterator[str]:
    rows, years = len(tape.days) - 1 - first, tape.years[-1] - tape.years[first]
    if years < 0.99:
        yield f"the backtest covers only {years * 12:.1f} months, so its annual figures are extrapolated"
    elif abs(rows / years / tape.periods_per_year - 1) > ROWS_TOLERANCE:
        yield (
            f"from {tape.days[first]} the data has {rows / years:.0f} rows a year, but volatility and the ratios are "
            f"annualised by {tape.periods_per_year:g}; set data.periods_per_year or data.resample"
        )


def of_replay(replay: Replay) -> Iterator[str]:
    yield from _bust(replay.account)
    yield from _failures(replay)
    yield from _turnover(replay)
    yield from _free_loans(replay)
    if replay.strategy is not None:
        yield from _of_strategy(replay.strategy)
    if missed := [f"{name} on {each.traded}" for each in replay.rebalances for name in each.untraded]:
        yield f"not traded for want of a price that day: {listing(missed)}"
    yield from _delistings(replay.account)
    yield from _silent_holdings(replay)
    yield from _remarks(replay)


def _bust(account: Account) -> Iterator[str]:
    if account.debt is not None:
        owing = f", owing {account.debt:,.2f}" if account.debt >= 0.005 else ""
        yield f"the portfolio went bust on {account.tape.date(account.row)}{owing}; its curve ends there, at 0"


def of_benchmark(account: Account, lag: int) -> Iterator[str]:
    tape = account.tape
    first, last = account.first + np.flatnonzero(tape.quoted[account.first :, 0])[[0, -1]]
    if first > account.first + lag or last < len(tape.days) - 1:
        yield (
            f"the benchmark has prices only from {tape.days[first]} to {tape.days[last]}: its curve is flat outside "
            "them, and alpha, beta, tracking error and information ratio cover only that time"
        )


def _of_strategy(strategy: Strategy) -> Iterator[str]:
    estimate, objective, rules = strategy.estimate, strategy.objective, strategy.constraints
    if rules.frozen:
        yield f"a backtest starts from cash, so it never holds the frozen {listing(rules.frozen)}"
    uses_views = estimate.mean == "black-litterman"
    undated = {
        "estimate.views": uses_views and estimate.views,
        "estimate.market_weights": uses_views and estimate.market_weights,
        "objective.benchmark": isinstance(objective, MinTrackingError) and objective.benchmark not in (None, "equal"),
        "constraints.benchmark": rules.benchmark not in (None, "equal"),
    }
    if keys := [key for key, used in undated.items() if used]:
        yield f"every date uses the same {' and '.join(keys)}: taken from today, that is knowledge of the future"


def _free_loans(replay: Replay) -> Iterator[str]:
    targets = [each.targets for each in replay.rebalances]
    if not replay.settings.borrow_fee and any(each.min() < -1e-9 for each in targets):
        yield "the short positions pay no borrowing fee; set backtest.borrow_fee"
    if not replay.tape.risk_free and any(each.sum() > 1 + 1e-9 for each in targets):
        yield "the borrowed cash pays no interest; set data.risk_free"


def _failures(replay: Replay) -> Iterator[str]:
    if failed := replay.failures:
        kept = "the holdings were kept" if replay.rebalances else "nothing was ever bought"
        yield (
            f"{len(failed)} of {len(replay.rows)} decisions found no portfolio, so {kept}; "
            f"the first, on {failed[0].decided}: {failed[0].reason}"
        )
    if failed and replay.rebalances:
        first, last = replay.rebalances[0], replay.rebalances[-1]
        if failed[0].decided < first.decided:
            yield f"the portfolio was all cash until {first.traded}, which lowers its volatility and drawdown"
        if sum(each.decided > last.decided for each in failed) >= STUCK:
            yield f"the last rebalance was on {last.traded}: after it, the figures are those of holdings left to drift"


def _turnover(replay: Replay) -> Iterator[str]:
    if replay.relaxed:
        days = listing(f"{limit * 100:g}% on {replay.tape.days[row]}" for row, limit in replay.relaxed.items())
        yield f"max_turnover could not hold on {counted(len(replay.relaxed), 'date')}, and was raised to {days}"
    elif replay.turnover_conflicts and replay.settings.on_infeasible == "hold":
        yield (
            f"on {counted(replay.turnover_conflicts, 'date')} the holdings were further from the other rules than "
            "max_turnover can mend, and keeping them seldom brings them back; "
            'backtest.on_infeasible = "relax" trades more then'
        )


def _delistings(account: Account) -> Iterator[str]:
    tape = account.tape
    sold, returned = [], []
    for fills in account.fills:
        for column in fills.delisted.nonzero()[0]:
            sold.append(f"{tape.names[column]} on {fills.date}")
            row = int(tape.days.searchsorted(np.datetime64(fills.date)))
            if len(later := row + np.flatnonzero(tape.quoted[row:, column])):
                move = tape.marks[later[0], column] / fills.prices[column] - 1
                returned.append(f"{tape.names[column]} on {tape.days[later[0]]} at {move:+.1%}")
    if sold:
        yield f"taken as delisted and sold at the last price, which a real holder may not have got: {listing(sold)}"
    if returned:
        yield f"sold as delisted but later traded again, a move that this result misses: {listing(returned)}"


def _silent_holdings(replay: Replay) -> Iterator[str]:
    account, tape = replay.account, replay.tape
    silent = tape.silent(account.row - replay.max_gap, account.row) & (account.shares != 0)
    if names := [tape.names[column] for column in silent.nonzero()[0]]:
        yield f"still held at the end and valued at the last price, but no longer quoted: {listing(names)}"


def _remarks(replay: Replay) -> Iterator[str]:
    """The decisions' own warnings, once for all those that differ only in their numbers or in what they list."""
    alike: dict[str, tuple[str, list[int]]] = {}
    for warning, rows in replay.remarks.items():
        if not warning.startswith(FROZEN):  # The data's own warnings date each flat run from start to end.
            alike.setdefault(_NUMBER.sub("", warning.partition(":")[0]), (warning, []))[1].extend(rows)
    for warning, rows in list(alike.values())[:MOST_NAMED]:
        again = f", and likewise on {counted(len(set(rows)) - 1, 'later date')}" if len(set(rows)) > 1 else ""
        yield f"on {replay.tape.days[rows[0]]}{again}: {warning}"
    if len(alike) > MOST_NAMED:
        others = counted(len(alike) - MOST_NAMED, "more warning")
        yield f"the decisions gave {others}; see `portfolio optimize --end DATE`"
