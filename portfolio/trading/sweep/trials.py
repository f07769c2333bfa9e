"""Running trials, wherever the process is. Nothing here is ever handed a row of the final period."""

from collections.abc import Sequence
from dataclasses import dataclass

from portfolio.errors import InfeasibleError, InputError, PortfolioError
from portfolio.estimation.settings import Estimate
from portfolio.market.data import MarketData
from portfolio.trading.backtest.estimates import Estimates
from portfolio.trading.backtest.replay import Replay, replay_together
from portfolio.trading.backtest.result import Metrics
from portfolio.trading.backtest.schedule import decision_rows
from portfolio.trading.backtest.summary import account_metrics
from portfolio.trading.backtest.tape import Tape
from portfolio.trading.settings import Backtest, Trading
from portfolio.trading.strategy import Strategy


@dataclass(frozen=True, slots=True)
class Outcome:
    """All that is kept of a trial."""

    metrics: Metrics | None = None
    failed_windows: int = 0
    bust: bool = False
    error: str | None = None
    exit_code: int = 0

    @classmethod
    def failure(cls, error: PortfolioError) -> "Outcome":
        return cls(error=str(error), exit_code=error.exit_code)


@dataclass(frozen=True, slots=True)
class Task:
    """A variant without its data. `number` is its place in the sweep."""

    number: int
    strategy: Strategy
    trading: Trading
    backtest: Backtest


@dataclass(frozen=True, slots=True)
class Setup:
    """What the tasks that share estimates have in common. `keep` holds the estimates from one batch to the next."""

    name: str
    estimate: Estimate
    keep: bool


Batch = Sequence[Task]
Finished = list[tuple[int, Outcome]]


class Bench:
    """Runs the batches of one setup."""

    def __init__(self, data: MarketData, setup: Setup) -> None:
        self.name = setup.name
        self._data = data
        self._tape = Tape.of(data)
        self._estimates = Estimates(data, setup.estimate, keep=setup.keep)

    def run(self, batch: Batch) -> Finished:
        replays = [self._replay(task) for task in batch]
        replay_together(replays)
        return [(task.number, self._outcome(replay)) for task, replay in zip(batch, replays, strict=True)]

    def _replay(self, task: Task) -> Replay:
        rows = decision_rows(self._data, [task.strategy.estimate], task.trading.every, task.backtest)
        return Replay(task.strategy, self._estimates, self._tape, rows, task.trading, task.backtest)

    def _outcome(self, replay: Replay) -> Outcome:
        if replay.error:
            return Outcome.failure(replay.error)
        failed = replay.failures
        if failed and not replay.rebalances:  # idle cash must not win on volatility or drawdown
            kind = InfeasibleError if failed[0].kind == "infeasible" else PortfolioError
            return Outcome.failure(kind(f"no decision found a portfolio; on {failed[0].decided}: {failed[0].reason}"))
        metrics = account_metrics(self._data, replay.account, replay.rebalances)
        return Outcome(metrics, len(failed), replay.account.bust)


def as_error(outcome: Outcome, message: str) -> PortfolioError:
    kinds = {InputError.exit_code: InputError, InfeasibleError.exit_code: InfeasibleError}
    return kinds.get(outcome.exit_code, PortfolioError)(message)
