"""config.toml, decoded into the same frozen settings that the Python API takes."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import field
from msgspec.structs import replace

from portfolio.allocation.constraints import Constraints
from portfolio.allocation.objectives import Objective, RiskAversion
from portfolio.allocation.solver import Solver
from portfolio.config.decoding import Place, decode
from portfolio.config.overrides import overlay
from portfolio.config.schema import to_table
from portfolio.config.toml import read_toml
from portfolio.errors import suggest
from portfolio.estimation.settings import Estimate
from portfolio.market.source import DataSource
from portfolio.reporting.settings import Report
from portfolio.settings import Settings
from portfolio.trading.live.settings import Account, Rebalance
from portfolio.trading.settings import Backtest, Sweep, Trading
from portfolio.trading.strategy import Strategy


class Config(Settings, frozen=True):
    """Every setting, by section. `strategies` holds, by name, what each further strategy changes in the main one."""

    data: DataSource = field(default_factory=DataSource)
    estimate: Estimate = field(default_factory=Estimate)
    objective: Objective = field(default_factory=RiskAversion)
    constraints: Constraints = field(default_factory=Constraints)
    solver: Solver = field(default_factory=Solver)
    trading: Trading = field(default_factory=Trading)
    backtest: Backtest = field(default_factory=Backtest)
    sweep: Sweep = field(default_factory=Sweep)
    account: Account = field(default_factory=Account)
    rebalance: Rebalance = field(default_factory=Rebalance)
    report: Report = field(default_factory=Report)
    strategies: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def strategy(self) -> Strategy:
        return Strategy(self.estimate, self.objective, self.constraints, self.solver)

    @property
    def further_strategies(self) -> dict[str, Strategy]:
        return self._further_strategies(None)

    def with_overrides(self, overrides: Mapping[str, Any], *, folder: str | os.PathLike[str] = ".") -> "Config":
        """A copy with `{"section.key": value}` changed; None restores a default. New paths are relative to `folder`."""
        folder = Path(folder).absolute()
        return _decode(overlay(to_table(self, defaults=False), overrides, Config, folder), None, folder)

    def as_dict(self) -> dict[str, Any]:
        """Every setting, defaults included, in the types of JSON."""
        return to_table(self, defaults=True)

    def _further_strategies(self, file: Path | None) -> dict[str, Strategy]:
        strategies = {}
        for name, changes in self.strategies.items():
            place = Place(("strategies", name), file, Path.cwd())
            for section in changes:
                if section.partition(".")[0] not in Strategy.__struct_fields__:
                    known = Strategy.__struct_fields__
                    raise place.error(
                        f"{place.key} can change only {', '.join(known)}, not {section!r}{suggest(section, known)}"
                    )
            table = overlay(to_table(self.strategy, defaults=False), changes, Strategy, None)
            strategies[name] = decode(table, Strategy, place)
        return strategies


def load_config(
    path: str | os.PathLike[str] | None = "config.toml", overrides: Mapping[str, Any] | None = None
) -> Config:
    """Read a config file (or none), with `{"section.key": value}` laid over it.

    Paths in the file are relative to it, and paths among the overrides to the working folder.
    """
    file = None if path is None else Path(path)
    table = {} if file is None else read_toml(file)
    folder = Path.cwd() if file is None else file.absolute().parent
    return _decode(overlay(table, overrides or {}, Config, Path.cwd()), file, folder)


def _decode(table: dict[str, Any], file: Path | None, folder: Path) -> Config:
    config: Config = decode(table, Config, Place((), file, folder))
    config._further_strategies(file)  # A mistake in one is named now, not when a backtest reaches it.
    if config.account.holdings is not None and config.account.ledger is None:
        # Not beside the holdings: a new export in another folder would start a second ledger.
        return replace(config, account=replace(config.account, ledger=str(folder / "ledger.sqlite")))
    return config
