"""What a comparison of solvers returns."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class MethodRun:
    """One method on the user's problem.

    `status` is the certificate's, or "not-applicable" with the reason in `note` and None for every number.
    `distance` is the largest difference in one weight from the certified optimum, and `history` holds
    (steps so far, distance) along the way.
    """

    name: str
    status: str
    seconds: float | None = None
    steps: int | None = None
    distance: float | None = None
    violation: float | None = None
    gap: float | None = None
    history: tuple[tuple[int, float], ...] = ()
    note: str = ""

    @property
    def converged(self) -> bool:
        return self.status == "optimal"


@dataclass(frozen=True)
class ExperimentRow:
    """The thesis's algorithm on the first `assets` assets with one β. `stopped` says that its own test q ≤ δ passed."""

    assets: int
    beta: str
    seconds: float
    steps: int
    updates: int
    t: float
    q: float
    distance: float
    stopped: bool


@dataclass(frozen=True)
class Comparison:
    assets: int
    methods: tuple[MethodRun, ...]
    experiment: tuple[ExperimentRow, ...] = ()
    warnings: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return {
            "assets": self.assets,
            "methods": [asdict(run) | {"converged": run.converged} for run in self.methods],
            "experiment": [asdict(row) for row in self.experiment],
            "warnings": list(self.warnings),
        }
