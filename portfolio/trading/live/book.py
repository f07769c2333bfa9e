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
    def pending(self) -> Run | None:
        """The proposal that awaits `confirm`."""
        proposals = self.proposals
        return proposals[-1] if proposals and self._outcome(proposals[-1]) is None else None

    def state(self, run: Run) -> str:
        """`open`, `superseded` (by a later proposal), `confirmed` or `cancelled`; for other runs, their status."""
        if run.status != "proposed":
            return run.status
        return self._outcome(run) or ("open" if run is self.pending else "superseded")

    def confirmed_since(self, run: Run) -> list[Run]:
        """The proposals, `run` among them, whose fills were not yet known when `run` was made."""
        return [
            other
            for other in self.proposals
            if other.number in self.settlements and self.settlements[other.number].after_run >= run.number
        ]

    def holdings(self) -> Holdings | None:
        """What the last proposal started from, with the fills recorded since. None before any confirmation."""
        proposals = self.proposals
        if not any(self._outcome(run) for run in proposals):
            return None
        last = plan_of(proposals[-1])
        holdings = last.holdings
        for run in self.confirmed_since(proposals[-1]):
            # A holdings file exported since an earlier proposal has that proposal's fills in it already.
            if plan_of(run).on_file == last.on_file:
                holdings = holdings.after(self.settlements[run.number].fills, plan_of(run).deposit)
        return holdings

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


def plan_of(proposal: Run) -> Plan:
    assert proposal.plan is not None, "only a stopped run has no plan"
    return proposal.plan
