"""A sweep: rank variants on the earlier history, then try the winner on the rest."""

import datetime
import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import msgspec
import numpy as np

from portfolio.engine.qp.native import kernel
from portfolio.errors import InputError
from portfolio.market.data import MarketData
from portfolio.trading.backtest.metrics import excess_returns
from portfolio.trading.backtest.replay import Progress
from portfolio.trading.backtest.result import EQUAL_WEIGHT, STRATEGY, BacktestResult, Metrics
from portfolio.trading.backtest.run import backtest
from portfolio.trading.backtest.summary import metrics_after
from portfolio.trading.settings import Sweep
from portfolio.trading.sweep.cluster import run_on_cluster
from portfolio.trading.sweep.deflation import deflated_sharpe, luck_sharpe
from portfolio.trading.sweep.local import run_locally
from portfolio.trading.sweep.result import SweepResult, Trial
from portfolio.trading.sweep.store import Store
from portfolio.trading.sweep.trials import Outcome, as_error
from portfolio.trading.sweep.variant import Variant, align
from portfolio.wording import counted

CONVINCING = 0.95


def sweep(
    variants: Iterable[Variant],
    settings: Sweep | None = None,
    *,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Backtest and rank `variants`, on this machine's cores or on the dask scheduler at the address `scheduler`."""
    settings, variants = settings or Sweep(), list(variants)
    _check(variants, settings)
    variants, split = align(variants, settings.holdout)
    store = Store(settings.store, split)
    outcomes = {number: found for number, variant in enumerate(variants) if (found := store.read(variant))}
    resumed = len(outcomes)
    if pending := _before_split(variants, split, outcomes):
        kernel()  # compile here and once, not in every worker
        batches = run_on_cluster(pending, scheduler) if scheduler else run_locally(pending, settings.workers)
        with closing(batches):
            for number, outcome in (finished for batch in batches for finished in batch):
                store.write(variants[number], outcome)
                outcomes[number] = outcome
                if progress:
                    progress(len(outcomes), len(variants), "")

    trials = [_trial(variant, outcomes[number], settings.rank_by) for number, variant in enumerate(variants)]
    order = sorted(range(len(trials)), key=lambda number: _standing(trials[number], settings.rank_by))
    if (best := trials[order[0]]).error:
        raise as_error(outcomes[order[0]], f"no variant could run; with {best.label}: {best.error}")
    result = _judge([trials[number] for number in order], variants[order[0]], settings.rank_by, split, resumed)
    if len({variant.data.frequency for variant in variants}) > 1:
        unlike = "the variants' data differ in frequency, and fewer rows hide some risk, so the ranking is not even"
        return replace(result, warnings=(unlike, *result.warnings))
    return result


def _check(variants: Sequence[Variant], settings: Sweep) -> None:
    if not variants:
        raise InputError("a sweep needs at least one variant")
    if settings.rank_by == "information_ratio" and any(each.data.benchmark_values is None for each in variants):
        raise InputError("sweep.rank_by is information_ratio, which needs a benchmark; set data.benchmark")


def _before_split(
    variants: Sequence[Variant], split: datetime.date, outcomes: dict[int, Outcome]
) -> dict[int, Variant]:
    """The variants still to run, with the final period cut off. Those left too short get their outcome here."""
    cut: dict[str, MarketData] = {}
    pending = {}
    for number, variant in enumerate(variants):
        if number in outcomes:
            continue
        try:
            variant.rows(variant.data)
            if variant.data.fingerprint not in cut:
                cut[variant.data.fingerprint] = variant.data.until(split)
            variant.rows(cut[variant.data.fingerprint])
        except InputError as error:
            outcomes[number] = Outcome.failure(error)
        else:
            pending[number] = replace(variant, data=cut[variant.data.fingerprint])
    return pending


def _trial(variant: Variant, outcome: Outcome, rank_by: str) -> Trial:
    score = getattr(outcome.metrics, rank_by, None)
    return Trial(variant.parameters, outcome.metrics, score, outcome.failed_windows, outcome.bust, outcome.error)


def _standing(trial: Trial, rank_by: str) -> tuple[bool, bool, float]:
    """A variant that went bust can have a fine Sharpe ratio, so it goes behind all that did not."""
    return trial.error is not None, trial.bust, _loss(trial.score, rank_by)


def _loss(score: float | None, rank_by: str) -> float:
    """Lower is better."""
    if score is None:
        return math.inf
    return score if rank_by == "volatility" else -score


def _judge(trials: Sequence[Trial], winner: Variant, rank_by: str, split: datetime.date, resumed: int) -> SweepResult:
    # A window that fails in the final period must not take the ranking with it.
    holding = winner.backtest
    if holding.on_infeasible == "stop":
        holding = msgspec.structs.replace(holding, on_infeasible="hold")
    whole = backtest(winner.data, winner.strategy, winner.trading, holding)
    after = {name: metrics_after(winner.data, run, np.datetime64(split)) for name, run in whole.runs.items()}
    holdout = {name: metrics for name, metrics in after.items() if metrics}
    luck, deflated = _deflate(trials, whole, winner.data.risk_free)
    warnings = (*_doubts(trials, deflated), *_final_doubts(holdout, rank_by), *whole.warnings)
    return SweepResult(tuple(trials), rank_by, split, deflated, luck, whole, holdout, resumed, warnings)


def _deflate(trials: Sequence[Trial], whole: BacktestResult, risk_free: float) -> tuple[float | None, float | None]:
    """The annual Sharpe ratio that luck would give the best of `trials`, and the winner's chance of being above it."""
    chosen_on = trials[0].metrics
    if chosen_on is None or chosen_on.sharpe is None:
        return None, None
    sharpes = [each.metrics.sharpe for each in trials if each.metrics and each.metrics.sharpe is not None]
    luck = luck_sharpe(statistics.stdev(sharpes) if len(sharpes) > 1 else 0.0, len(trials))
    equity = whole.equity.loc[: chosen_on.end.isoformat()]
    excess = excess_returns(equity.index.to_numpy().astype("datetime64[D]"), equity.to_numpy(), risk_free)
    return luck, deflated_sharpe(excess, luck / math.sqrt(whole.periods_per_year))


def _doubts(trials: Sequence[Trial], deflated: float | None) -> Iterator[str]:
    if deflated is not None and deflated < CONVINCING:
        yield (
            f"the winner's deflated Sharpe ratio is {deflated:.1%}, below {CONVINCING:.0%}: "
            f"with {counted(len(trials), 'trial')}, its result may well be luck"
        )
    if failed := [each for each in trials if each.error]:
        yield f"{len(failed)} of {len(trials)} variants could not run; with {failed[0].label}: {failed[0].error}"
    starts = [each.metrics.start for each in trials if each.metrics]
    if max(starts) - min(starts) > datetime.timedelta(days=31):
        yield f"the variants start between {min(starts)} and {max(starts)}, so they are not ranked on the same dates"


def _final_doubts(holdout: Mapping[str, Metrics], rank_by: str) -> Iterator[str]:
    own, plain = (getattr(holdout.get(name), rank_by, None) for name in (STRATEGY, EQUAL_WEIGHT))
    if STRATEGY not in holdout:
        yield "the winner did not last into the final period"
    elif _loss(plain, rank_by) < _loss(own, rank_by) - 1e-9:
        yield "in the final period the winner did worse than equal weight by the measure that chose it"
