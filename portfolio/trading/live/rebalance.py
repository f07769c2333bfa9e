"""One run of `portfolio rebalance`: is it due, what to trade, and the record of it.

A run holds the ledger's lock from its first look to its commit, so that of several only one can propose. The commit is
the moment of proposing; the orders file follows from the ledger, and any later run writes it if it is missing.
"""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import msgspec

from portfolio.errors import InputError, PortfolioError
from portfolio.market.data import MarketData
from portfolio.market.load import load
from portfolio.trading.live.book import Book, plan_of
from portfolio.trading.live.calendar import Timetable, timetable
from portfolio.trading.live.ledger import Ledger, open_ledger, read_ledger
from portfolio.trading.live.planning import make_plan
from portfolio.trading.live.publish import orders_csv, write_new
from portfolio.trading.live.records import Plan, Run
from portfolio.trading.live.result import RebalanceResult, Status
from portfolio.trading.live.setup import Setup, dotted
from portfolio.trading.live.statement import read_holdings
from portfolio.wording import counted


def rebalance(
    setup: Setup,
    *,
    as_of: datetime.date | None = None,
    force: bool = False,
    dry_run: bool = False,
    now: datetime.datetime | None = None,
    progress: Callable[[int, int, str], None] | None = None,
    on_wait: Callable[[str], None] | None = None,
) -> RebalanceResult:
    """Propose orders if a rebalance is due. A run that a guard or an error stops is recorded, and then raises."""
    now = (now or datetime.datetime.now(datetime.UTC)).replace(microsecond=0)
    times = timetable(setup.rebalance.calendar, setup.trading.every, as_of, now)
    attempt = _Attempt(setup, times, now, force, dry_run, progress)
    if as_of is not None and as_of > times.as_of:
        attempt.warnings.append(f"{as_of} has not closed yet, so this run is as of {times.as_of}")
    path = setup.account.ledger_path
    if dry_run:
        book = read_ledger(path)
        return attempt.recall(book) or attempt.work(book, None)
    with open_ledger(path, on_wait) as ledger:
        result = attempt.recall(ledger.book) or attempt.work(ledger.book, ledger)
    return _deliver(result, setup.account.orders_folder)


@dataclass
class _Attempt:
    setup: Setup
    times: Timetable
    now: datetime.datetime
    force: bool
    dry_run: bool
    progress: Callable[[int, int, str], None] | None
    warnings: list[str] = field(default_factory=list)
    fingerprint: str | None = None

    def recall(self, book: Book) -> RebalanceResult | None:
        """The answer, if the ledger has it already."""
        pending = book.pending
        if self.force:
            repeated = pending and pending.as_of == self.times.as_of and not self._changes(pending, book)
            return self._already_proposed(pending, book) if pending and repeated else None
        covering = [run for run in book.proposals if run.as_of >= self.times.period_end]
        own = [run for run in covering if run.period_end <= self.times.period_end]
        if pending and pending in own:
            return self._already_proposed(pending, book)
        if covering:
            run = (own or covering)[-1]
            relation = "covers" if own else "is later than"
            message = f"Proposal {run.number} of {run.as_of} ({book.state(run)}) {relation} {self._period}."
            then = self._next if run is book.proposals[-1] else ""
            return self._answer("not-due", f"{message}{then} To act now, add --force.")
        # The band is tested once a period, as in the backtest.
        last = book.runs[-1] if book.runs else None
        in_band = last and last.status == "within-band" and self.times.period_end <= last.as_of < self.times.as_of
        if last and in_band and not self._changes(last, book):
            return self._answer("within-band", f"No orders: on {last.as_of}, {last.reason}.{self._next}", last)
        return None

    def work(self, book: Book, ledger: Ledger | None) -> RebalanceResult:
        if book.proposals and (last := book.proposals[-1]).as_of > self.times.as_of:
            self.warnings.append(f"this run is as of {self.times.as_of}, before proposal {last.number} of {last.as_of}")
        try:
            data, quoted = self._load()
            plan, why_not = make_plan(self.setup, data, quoted, self.times, book, self.warnings.append)
        except PortfolioError as error:
            if ledger:
                ledger.commit(self._run(book, status="stopped", reason=str(error)))
            raise
        if why_not:
            run = self._run(book, status="within-band", reason=why_not, plan=plan)
            if ledger:
                ledger.commit(run)
            return self._answer("within-band", f"No orders: {why_not}.{self._next}", run, data)
        run = self._run(book, status="proposed", reason="", plan=plan, orders_file=self._file_name(book))
        if ledger:
            ledger.commit(run)
        opening = f"Proposal {run.number}" if ledger else "Dry run, not recorded"
        return self._answer("proposed", f"{opening}: {_summary(plan)}, for {self._period}.", run, data)

    def _load(self) -> tuple[MarketData, MarketData]:
        """The data for the strategy, and for the quotes: resampling would hide how old and how odd a last price is."""
        source, as_of = self.setup.data, self.times.as_of
        data = quoted = load(source, progress=self.progress, as_of=as_of, refresh=True)
        if source.resample:
            quoted = load(msgspec.structs.replace(source, resample=None, periods_per_year=None), as_of=as_of)
        self.warnings += data.warnings
        self.fingerprint = data.fingerprint
        return data, quoted

    def _already_proposed(self, run: Run, book: Book) -> RebalanceResult:
        self.warnings += run.warnings
        # A deposit given for one run is absent from the scheduled ones after it, and that is no news.
        ignored = [] if self.setup.rebalance.deposit else ["rebalance.deposit"]
        if changes := [change for change in self._changes(run, book) if change not in ignored]:
            self.warnings.append(
                f"changed since proposal {run.number} was made: {', '.join(changes)}. If you placed its orders, run "
                f"`portfolio confirm {run.number}`; for new ones, add --cancel to that and rebalance again"
            )
        message = f"Proposal {run.number} of {run.as_of} is still open: {_summary(plan_of(run))}."
        return self._answer("already-proposed", f"{message} Do not place them twice.", run)

    def _changes(self, run: Run, book: Book) -> list[str]:
        """What a new run would start from that `run` did not, the prices aside."""
        then, now = dotted(run.settings), dotted(self.setup.as_dict())
        changes = [key for key in then | now if then.get(key) != now.get(key)]
        changes += [f"the fills of proposal {other.number}" for other in book.confirmed_since(run)]
        plan = plan_of(run)
        with suppress(InputError):
            if read_holdings(self.setup.account, [row.asset for row in plan.weights])[0] == plan.on_file:
                return changes
        return [*changes, "the holdings file"]

    def _run(self, book: Book, **outcome: Any) -> Run:
        return Run(
            number=0 if self.dry_run else len(book.runs) + 1,
            recorded=self.now,
            as_of=self.times.as_of,
            period_end=self.times.period_end,
            forced=self.force,
            version=version("portfolio-cg"),
            settings=self.setup.as_dict(),
            fingerprint=self.fingerprint,
            warnings=tuple(dict.fromkeys(self.warnings)),
            **outcome,
        )

    def _file_name(self, book: Book) -> str:
        """A name that no file has, and that another ledger in the same folder would not choose."""
        account = self.setup.account
        owner = re.sub(r"^ledger$", "", account.ledger_path.stem)
        stem = "-".join(filter(None, ["orders", owner, str(self.times.as_of), str(len(book.runs) + 1)]))
        names = (f"{stem}{f'-{copy}' if copy > 1 else ''}.csv" for copy in count(1))
        return next(name for name in names if not (account.orders_folder / name).exists())

    @property
    def _period(self) -> str:
        return f"the period that ended on {self.times.period_end}"

    @property
    def _next(self) -> str:
        return f" The next rebalance is due after the close of {self.times.next_due}." if self.times.next_due else ""

    def _answer(
        self, status: Status, message: str, run: Run | None = None, data: MarketData | None = None
    ) -> RebalanceResult:
        times, warnings = self.times, tuple(dict.fromkeys(self.warnings))
        return RebalanceResult(
            status, message, times.as_of, times.period_end, times.next_due, self.dry_run, run, None, warnings, data
        )


def _summary(plan: Plan) -> str:
    return f"{counted(len(plan.orders), 'order')} at the prices of {plan.price_date}"


def _deliver(result: RebalanceResult, folder: Path) -> RebalanceResult:
    if result.run is None or result.run.orders_file is None:
        return result
    path, content = folder / result.run.orders_file, orders_csv(result.orders)
    warnings = list(result.warnings)
    if result.status == "already-proposed" and not path.exists():
        warnings.append(f"{path} was missing and has been written; these are the same orders, so place them only once")
    write_new(path, content)
    if path.read_bytes() != content:
        warnings.append(f"{path} has been edited and no longer holds these orders; it was left as it is")
    return replace(result, orders_file=path, warnings=tuple(warnings))
