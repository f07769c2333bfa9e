"""Timing and tables shared by the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
REFERENCE_DATA = CHECKOUT.parent / "shared" / "data"
PORTFOLIO = str(Path(sys.executable).with_name("portfolio"))


def reference(name: str) -> Path:
    """A file or folder of the reference data, without which a benchmark cannot run."""
    path = REFERENCE_DATA / name
    if not path.exists():
        sys.exit(f"this benchmark needs the reference data ../shared/data/{name} beside the checkout")
    return path


def best_time(call: Callable[[], object], *, seconds: float = 0.3, least_runs: int = 3) -> float:
    """The shortest wall time of `call`, run at least `least_runs` times and for about `seconds`."""
    times: list[float] = []
    deadline = time.perf_counter() + seconds
    while len(times) < least_runs or time.perf_counter() < deadline:
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


def in_turns(*calls: Callable[[], object], rounds: int) -> list[float]:
    """The shortest time of each. They take turns, so that a busy moment slows all."""
    taken = [[best_time(call, seconds=0, least_runs=1) for call in calls] for _ in range(rounds)]
    return list(map(min, zip(*taken, strict=True)))


def process(command: Sequence[str], cwd: Path | str | None = None) -> Callable[[], object]:
    return partial(subprocess.run, command, cwd=cwd, check=True, capture_output=True)


def process_time(command: Sequence[str], *, cwd: Path | str | None = None, runs: int = 5) -> float:
    """The shortest wall time of a whole process."""
    return best_time(process(command, cwd), seconds=0, least_runs=runs)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.1f}×"


def at_least(ratio: float, target: float | None) -> str:
    """A speed-up beside its target."""
    if target is None:
        return times(ratio)
    return f"{times(ratio)} (target ≥ {target:g}×{'' if ratio >= target else ', **missed**'})"


def at_most(ratio: float, target: float) -> str:
    """A cost beside its ceiling."""
    return f"{ratio:.2f}× (target ≤ {target:g}×{'' if ratio <= target else ', **missed**'})"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
