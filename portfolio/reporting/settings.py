"""The `[report]` settings."""

from typing import Literal

from portfolio.errors import InputError
from portfolio.settings import FilePath, Settings

LEAST_RESAMPLES = 20


class Report(Settings, frozen=True):
    """How reports look, and how much work goes into them."""

    title: str = "Portfolio report"
    author: str = ""
    logo: FilePath | None = None
    folder: FilePath = "reports"
    paper: Literal["a4", "us-letter"] = "a4"
    points: int = 100
    resamples: int = 200
    seed: int = 0
    backtest: bool = True

    def __post_init__(self) -> None:
        if self.points < 2:
            raise InputError(f"report.points is {self.points}; a frontier needs at least 2")
        if self.resamples != 0 and self.resamples < LEAST_RESAMPLES:
            raise InputError(
                f"report.resamples is {self.resamples}, too few for a range; "
                f"use at least {LEAST_RESAMPLES}, or 0 to leave that part out"
            )
        if self.seed < 0:
            raise InputError(f"report.seed is {self.seed}; use 0 or a positive whole number")
