"""What one run of a command works on. Each part is loaded when first asked for, and its warnings printed once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from portfolio.cli.output import note, print_json
from portfolio.cli.progress import ProgressBar
from portfolio.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from portfolio.config import Config
    from portfolio.estimation.moments import Moments
    from portfolio.market.data import MarketData
    from portfolio.trading.strategy import Decision


class Job:
    """`settings` holds what the command line changes, as typed, by dotted key."""

    def __init__(
        self, config_file: Path | None, settings: Mapping[str, str], price_files: Sequence[str], *, json: bool
    ) -> None:
        self.config_file = config_file
        self.settings = dict(settings)
        self.price_files = tuple(price_files)
        self.json = json
        self.warnings: list[str] = []

    @property
    def folder(self) -> Path:
        """The folder that the config's paths are relative to."""
        return Path.cwd() if self.config_file is None else self.config_file.absolute().parent

    @property
    def names_data(self) -> bool:
        """Whether the command line gives a source of data."""
        return bool(
            self.price_files or self.settings.keys() & {"data.prices", "data.returns", "data.tickers", "data.mean"}
        )

    @cached_property
    def config(self) -> Config:
        from portfolio.config import load_config
        from portfolio.config.overrides import Typed
        from portfolio.engine.qp.native import on_compile

        if note not in on_compile:
            on_compile.append(note)
        overrides: dict[str, Any] = {key: Typed(value) for key, value in self.settings.items()}
        if self.price_files:
            overrides["data.prices"] = self._prices()
        return load_config(self.config_file, overrides)

    def _prices(self) -> str | list[str]:
        for name in self.price_files:
            if name.lower().endswith(".toml"):
                raise InputError(f"{name} was given as prices; for a config file write -c {name}")
        return self.price_files[0] if len(self.price_files) == 1 else list(self.price_files)

    @cached_property
    def data(self) -> MarketData:
        return self.load()

    def load(self, *, as_of: date | None = None, refresh: bool = False) -> MarketData:
        """Load the data afresh. `data` is this from now on."""
        source = self.config.data
        if source.kind is None and self.config_file is None:
            raise InputError(
                "there is no config.toml here and no data was named; give a prices file, --tickers or -c FILE, "
                "or run `portfolio init` to start from the sample"
            )
        from portfolio.market.load import load

        with ProgressBar("Fetching prices") as progress:
            self.data = load(source, progress=progress, as_of=as_of, refresh=refresh)
        self.warn(self.data.warnings)
        return self.data

    @cached_property
    def holdings(self) -> pd.Series | None:
        """The account's current weights, if it has any. A faulty holdings file stops only what depends on it."""
        config = self.config
        if config.account.holdings is None and config.account.weights is None:
            return None
        data = self.data
        from portfolio.trading.live.holdings import current_weights

        try:
            return current_weights(config.account, data, lambda warning: self.warn([warning]))
        except InputError as error:
            rules = config.constraints
            needed = rules.max_turnover is not None or rules.frozen or config.objective.cost_aware
            if needed or "account.holdings" in self.settings:
                raise
            self.warn([f"the current holdings are not shown: {error}"])
            return None

    @cached_property
    def moments(self) -> Moments:
        data = self.data
        from portfolio.estimation.estimate import estimate

        moments = estimate(data, self.config.estimate)
        self.warn(moments.warnings)
        return moments

    @cached_property
    def decision(self) -> Decision:
        config, moments = self.config, self.moments
        from portfolio.trading.strategy import decide

        decision = decide(config.strategy, self.data, self.holdings, cost_bps=config.trading.cost_bps, moments=moments)
        self.warn(decision.warnings)
        return decision

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(warning)
                note(f"warning: {warning}")

    def print_json(self, document: Mapping[str, Any]) -> None:
        """Print `document`, with all the warnings of this run under `warnings`."""
        self.warn(document.get("warnings", ()))
        print_json({**document, "warnings": self.warnings})
