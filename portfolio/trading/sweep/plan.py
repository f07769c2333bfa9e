"""Dividing trials among workers so that those which share estimates stay together."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field

from portfolio.estimation.settings import Estimate
from portfolio.market.data import MarketData
from portfolio.trading.backtest.estimates import windowed
from portfolio.trading.backtest.tape import history_of
from portfolio.trading.sweep.trials import Batch, Setup, Task
from portfolio.trading.sweep.variant import Variant

# What a worker may fill with estimates, or else with the records of the trials that it runs side by side.
KEPT_BYTES = RECORD_BYTES = 256 * 2**20
RECORD_OVERHEAD = 1000


@dataclass(frozen=True)
class Lane:
    """Batches for one worker to run in turn."""

    data: MarketData
    setup: Setup
    batches: list[Batch]


@dataclass
class Group:
    """The tasks with the same data and estimates, and the rows that any of them decides on."""

    data: MarketData
    estimate: Estimate
    tasks: list[Task] = field(default_factory=list)
    rows: set[int] = field(default_factory=set)
    parts: int = 1

    def lanes(self) -> list[Lane]:
        """Where the estimates of all dates fit in memory, each trial finishes, and is saved, on its own.

        Otherwise as many as fit move through history side by side, and only one date's estimates exist at a time.
        """
        keep = len(self.tasks) > self.parts and self._estimate_bytes() <= KEPT_BYTES
        setup = Setup(uuid.uuid4().hex, self.estimate, keep)
        size = 1 if keep else max(RECORD_BYTES // self._trial_bytes(), 1)
        shares = [self.tasks[part :: self.parts] for part in range(self.parts)]
        return [
            Lane(self.data, setup, [share[at : at + size] for at in range(0, len(share), size)]) for share in shares
        ]

    def _estimate_bytes(self) -> int:
        """The covariance matrices, and the windows of returns, which are copies where prices are missing."""
        assets = len(self.data.labels)
        window = self.estimate.lookback_periods(history_of(self.data)[1]) or len(self.data.days)
        return 8 * len(self.rows) * assets * (assets + (0 if self.data.spans is None else window))

    def _trial_bytes(self) -> int:
        """The targets, the weights reached and the amounts traded at each rebalance."""
        return len(self.rows) * (3 * 8 * len(self.data.labels) + RECORD_OVERHEAD)


def plan(variants: Mapping[int, Variant], workers: int) -> list[Lane]:
    """Lanes for the variants by number, longest first. A group is divided only where a worker would have no work."""
    groups: list[Group] = []
    for number, variant in variants.items():
        estimate = windowed(variant.strategy.estimate, variant.backtest.window)
        group = next((each for each in groups if each.data is variant.data and each.estimate == estimate), None)
        if group is None:
            groups.append(group := Group(variant.data, estimate))
        group.tasks.append(Task(number, variant.strategy, variant.trading, variant.backtest))
        group.rows.update(variant.rows(variant.data))
    for _ in range(min(workers, len(variants)) - len(groups)):
        max(groups, key=lambda each: len(each.tasks) / each.parts).parts += 1
    lanes = [lane for group in groups for lane in group.lanes()]
    return sorted(lanes, key=lambda lane: -sum(map(len, lane.batches)))
