"""A backtest: the strategy, and on the same dates and costs the portfolios that it is compared with."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from portfolio.errors import InputError
from portfolio.market.data import MarketData
from portfolio.trading.backtest import caveats
from portfolio.trading.backtest.account import Account
from portfolio.trading.backtest.estimates import Estimates, windowed
from portfolio.trading.backtest.replay import Progress, Replay, prefixed, replay_together
from portfolio.trading.backtest.result import (
    BENCHMARK,
    EQUAL_WEIGHT,
    STRATEGY,
    BacktestResult,
    Rebalancing,
    Run,
    Skipped,
)
from portfolio.trading.backtest.schedule import decision_rows
from portfolio.trading.backtest.summary import account_metrics
from portfolio.trading.backtest.tape import Tape
from portfolio.trading.settings import Backtest, Trading
from portfolio.trading.strategy import Strategy


def backtest(
    data: MarketData,
    strategy: Strategy | None = None,
    trading: Trading | None = None,
    settings: Backtest | None = None,
    *,
    beside: Mapping[str, Strategy] | None = None,
    progress: Progress | None = None,
) -> BacktestResult:
    """Replay `strategy` through `data`, beside equal weight, the data's benchmark and the strategies in `beside`."""
    strategy, trading, settings = strategy or Strategy(), trading or Trading(), settings or Backtest()
    strategies = {STRATEGY: strategy, **_checked_names(beside or {})}
    for each in strategies.values():
        check_arguments(data, each, trading, settings)
    tape = Tape.of(data)
    rows = decision_rows(data, [each.estimate for each in strategies.values()], trading.every, settings)
    replays = _replays(data, tape, rows, strategies, trading, settings)
    replay_together(list(replays.values()), progress, fail_fast=True)

    runs, warnings = {}, [*caveats.of_settings(tape, trading, settings), *caveats.of_dates(tape, rows[0])]
    for name, replay in replays.items():
        if replay.error:
            raise replay.error if name == STRATEGY else prefixed(replay.error, name)
    for name, replay in replays.items():
        runs[name] = _run(name, data, replay.account, replay.rebalances, replay.skipped, caveats.of_replay(replay))
        if name != EQUAL_WEIGHT:
            news = [each for each in runs[name].warnings if each not in warnings]
            warnings += news if name == STRATEGY else [f"{name}: {each}" for each in news]
    if beside and rows[0] > decision_rows(data, [strategy.estimate], trading.every, settings)[0]:
        warnings.append(f"all runs start on {tape.days[rows[0]]}, when the longest lookback among them is full")
    if benchmark := _hold_benchmark(data, tape, rows[0], trading, settings):
        runs[BENCHMARK] = benchmark
        warnings += benchmark.warnings
    elif data.benchmark_values is not None:
        warnings.append(f"the benchmark is left out: it has no price after the first decision on {tape.days[rows[0]]}")
    return BacktestResult(runs.pop(STRATEGY), runs, tape.periods_per_year, tuple(warnings))


def check_arguments(data: object, strategy: object, trading: object, settings: object) -> None:
    for given, kind, example in (
        (data, MarketData, "load(...) or MarketData.from_prices(...)"),
        (strategy, Strategy, "Strategy(objective=..., constraints=...) or config.strategy"),
        (trading, Trading, "Trading(every=..., cost_bps=...) or config.trading"),
        (settings, Backtest, "Backtest(lag=...) or config.backtest"),
    ):
        if not isinstance(given, kind):
            raise InputError(f"a backtest got a {type(given).__name__} in place of {kind.__name__}; give {example}")


def _checked_names(beside: Mapping[str, Strategy]) -> Mapping[str, Strategy]:
    for name in (STRATEGY, EQUAL_WEIGHT, BENCHMARK):
        if name in beside:
            raise InputError(f"every backtest has a run named {name!r}; give the further strategy another name")
    return beside


def _replays(
    data: MarketData,
    tape: Tape,
    rows: Sequence[int],
    strategies: Mapping[str, Strategy],
    trading: Trading,
    settings: Backtest,
) -> dict[str, Replay]:
    shared: list[Estimates] = []
    replays = {}
    for name, strategy in strategies.items():
        wanted = windowed(strategy.estimate, settings.window)
        estimates = next((each for each in shared if each.settings == wanted), None) or Estimates(data, wanted)
        shared.append(estimates)
        replays[name] = Replay(strategy, estimates, tape, rows, trading, settings)
    return replays | {EQUAL_WEIGHT: Replay(None, shared[0], tape, rows, trading, settings)}


def _hold_benchmark(data: MarketData, market: Tape, first: int, trading: Trading, settings: Backtest) -> Run | None:
    """Buy the benchmark at the first trade, or at its first price after that, and hold it."""
    if data.benchmark_values is None:
        return None
    assets = pd.Index([data.benchmark_name or BENCHMARK])
    tape = Tape(assets, market.days, data.benchmark_values[:, None], market.periods_per_year, market.risk_free)
    quoted = first + settings.lag + np.flatnonzero(tape.quoted[first + settings.lag :, 0])
    if not len(quoted):
        return None
    account = Account(tape, first, settings.capital, trading.cost_bps, 0.0)
    account.advance(int(quoted[0]))
    whole, none = np.ones(1), np.zeros(1, bool)
    account.trade(whole, none, none)
    account.advance(len(tape.days) - 1)
    purchases = [
        Rebalancing(tape.date(first), fills.date, assets, whole, whole, (), fills.turnover, fills.cost, None)
        for fills in account.fills
    ]
    return _run(BENCHMARK, data, account, purchases, (), caveats.of_benchmark(account, settings.lag))


def _run(
    name: str,
    data: MarketData,
    account: Account,
    rebalances: Sequence[Rebalancing],
    skipped: Sequence[Skipped],
    warnings: Iterable[str],
) -> Run:
    return Run(
        name=name,
        assets=account.tape.assets,
        equity=pd.Series(account.equity, data.dates[account.first : account.row + 1], name=name),
        metrics=account_metrics(data, account, rebalances, relative=name != BENCHMARK),
        rebalances=tuple(rebalances),
        skipped=tuple(skipped),
        fills=tuple(account.fills),
        bust=account.tape.date(account.row) if account.bust else None,
        warnings=tuple(warnings),
    )
