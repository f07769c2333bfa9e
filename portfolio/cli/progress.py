"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import sys
import time
from typing import TYPE_CHECKING

from portfolio.cli.output import note

if TYPE_CHECKING:
    from rich.progress import Progress

QUIET_SECONDS = 0.5
SECONDS_BETWEEN_LINES = 5.0


class ProgressBar:
    """A callback `(done, total, detail="")`. It stays silent on short work; use it in a `with` block."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._next_shown = time.monotonic() + QUIET_SECONDS
        self._bar: Progress | None = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def __call__(self, done: int, total: int, detail: str = "") -> None:
        if time.monotonic() < self._next_shown:
            return
        if sys.stderr.isatty():
            self._bar = self._bar or self._start_bar()
            self._bar.update(self._bar.task_ids[0], completed=done, total=total, detail=ascii(detail)[1:-1])
        else:
            note(f"{self._label}: {done:,} of {total:,} {detail}".rstrip())
            self._next_shown = time.monotonic() + SECONDS_BETWEEN_LINES

    def _start_bar(self) -> "Progress":
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

        bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
            TextColumn("{task.fields[detail]}", markup=False),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._label, detail="")
        bar.start()
        return bar
