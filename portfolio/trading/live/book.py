"""What follows from a ledger's records: which proposal stands, and what the account must hold by now."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from portfolio.errors import InputError
from portfolio.trading.live.records import Holdings, Plan, Run, Settlement
from portfolio.trading.live.result import order_dict, plan_dict


@dataclass(frozen=True, slots=True)
class Book:
    """Runs in order, numbered from 1, and settlements by run number."""

    runs: tuple[Run, ...] = ()
    settlements: Mapping[int, Settlement] = field(default_factory=dict)

    def run(self, number: int) -> Run:
        if not 1 <= number <= len(self.runs):
            known = f"runs 1 to {len(self.runs)}" if self.runs else "no run yet"
            raise InputError(f"there is no run {number}: the ledger has {known}; see `portfolio history`")
        return self.runs[number - 1]

    @property
    def proposals(self) -> list[Run]:
        """Those that were not cancelled."""
        return [run for run in self.runs if run.status == "proposed" and self._outcome(run) != "cancelled"]

    @property
    def confirmed(self) -> list[Run]:
        return [run for run in self.runs if self._outcome(run) == "confirmed"]

    @property
    def pending(self) -> Run | None:
        """The proposal that awaits `confirm`."""
        proposals = self.proposals
        return proposals[-1] if proposals and self._outcome(proposals[-1]) is None else None

    def unaccounted(self, holdings: Holdings) -> list[Run]:
        """Superseded proposals that were never settled, and of whose trades `holdings` shows none."""
        pending = self.pending
        unsettled = (run for run in self.proposals if not self._outcome(run) and run is not pending)
        return [run for run in unsettled if _shows_none(holdings, plan_of(run))]

    def state(self, run: Run) -> str:
        """`open`, `superseded` (by a later proposal), its outcome, or the status of a run that proposed nothing."""
        if run.status != "proposed":
            return run.status
        return self._outcome(run) or ("open" if run is self.pending else "superseded")

    def confirmed_since(self, run: Run) -> list[Run]:
        """The proposals, `run` among them, whose fills were not yet known when `run` was made."""
        return [other for other in self.confirmed if self.settlements[other.number].after_run >= run.number]

    def holdings(self) -> Holdings | None:
        """What the last proposal started from, with the fills recorded since. None before any confirmation."""
        if not self.confirmed:
            return None
        last = self.proposals[-1]
        holdings = plan_of(last).holdings
        for run in self.confirmed_since(last):
            if self.overlooked(run, last):
                holdings = holdings.after(self.settlements[run.number].fills, plan_of(run).deposit)
        return holdings

    def overlooked(self, late: Run, later: Run) -> bool:
        """Whether `later` started from holdings without the fills of `late`, which were recorded only afterwards."""
        first, second = plan_of(late), plan_of(later)
        traded = [fill.asset for fill in self.settlements[late.number].fills]
        unmoved = traded and all(first.holdings.of(asset) == second.holdings.of(asset) for asset in traded)
        return bool(unmoved) or first.on_file == second.on_file

    def describe(self, run: Run, *, whole: bool = True) -> dict[str, Any]:
        """A run as JSON: in full, or as a line of a list."""
        summary = {
            "run": run.number,
            "status": run.status,
            "state": self.state(run),
            "recorded": run.recorded.isoformat(),
            "as_of": run.as_of.isoformat(),
            "period_end": run.period_end.isoformat(),
            "forced": run.forced,
            "reason": run.reason,
        }
        if not whole:
            return summary
        settlement = self.settlements.get(run.number)
        return summary | {
            "version": run.version,
            "settings": run.settings,
            "fingerprint": run.fingerprint,
            "orders": [],
            **(plan_dict(run.plan) if run.plan else {}),
            "orders_file": run.orders_file,
            "settled": settlement.recorded.isoformat() if settlement else None,
            "fills": [order_dict(fill) for fill in settlement.fills] if settlement else [],
            "warnings": list(run.warnings),
        }

    def _outcome(self, run: Run) -> str | None:
        settlement = self.settlements.get(run.number)
        return settlement.outcome if settlement else None


def _shows_none(holdings: Holdings, plan: Plan) -> bool:
    """A reinvested dividend moves a position a little, and is no sign that an order was filled."""
    progress = [(holdings.of(order.asset) - plan.holdings.of(order.asset)) / order.change for order in plan.orders]
    return bool(progress) and all(abs(share) < 0.25 for share in progress)


def plan_of(proposal: Run) -> Plan:
    assert proposal.plan is not None, "only a stopped run has no plan"
    return proposal.plan
