"""From a grid over config keys to the variants of a sweep."""

import itertools
import math
import os
import tomllib
from collections.abc import Sequence
from typing import Any, get_args

from portfolio.allocation.objectives import Objective
from portfolio.cli.job import Job
from portfolio.cli.progress import ProgressBar
from portfolio.config import Config
from portfolio.config.toml import joined_keys
from portfolio.errors import InputError
from portfolio.market.data import MarketData
from portfolio.market.load import load
from portfolio.trading.sweep.result import label
from portfolio.trading.sweep.variant import Variant

MOST_VARIANTS = 100_000
# TOML has no null, and a grid often compares a limit with none at all.
UNSET = "none"
IDLE_SECTIONS = ("account", "rebalance", "report", "sweep", "strategies")
OBJECTIVE_KEYS = {kind.__struct_config__.tag: {"kind", *kind.__struct_fields__} for kind in get_args(Objective)}

Grid = dict[str, Sequence[Any]]


def read_grid(job: Job, assignments: Sequence[str]) -> Grid:
    """The grid typed on the command line, or else the config's."""
    entries = list(map(_typed, assignments) if assignments else joined_keys(job.config.sweep.grid))
    if not entries:
        raise InputError(
            "there is nothing to sweep; give --grid objective.risk_aversion=0.5,0.7,0.9, "
            'or put "objective.risk_aversion" = [0.5, 0.7, 0.9] under [sweep.grid]'
        )
    grid: Grid = {}
    for key, values in entries:
        if key in grid:
            raise InputError(f"the grid names {key} twice; give all its values in one list")
        grid[key] = values
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"the grid gives {key} as {values!r}; give a list of the values to try")
        if key.partition(".")[0] in IDLE_SECTIONS:
            raise InputError(f"{key} changes nothing in a variant's backtest; take it out of the grid")
    if (size := math.prod(map(len, grid.values()))) > MOST_VARIANTS:
        raise InputError(f"the grid has {size:,} variants, and the limit is {MOST_VARIANTS:,}; try fewer values")
    return grid


def expand(job: Job, grid: Grid) -> list[Variant]:
    """Every distinct combination, each checked before any runs. A data source is loaded once."""
    configs: dict[str, tuple[dict[str, Any], Config]] = {}
    for values in itertools.product(*grid.values()):
        parameters = _applicable(dict(zip(grid, values, strict=True)), grid)
        changes = {key: None if value == UNSET else value for key, value in parameters.items()}
        try:
            config = job.config.with_overrides(changes, folder=job.folder)
        except InputError as error:
            raise InputError(f"in the grid, with {label(parameters)}: {error}") from error
        configs.setdefault(repr(config), (parameters, config))
    loaded: dict[str, MarketData] = {}
    variants = []
    for parameters, config in configs.values():
        source = repr(config.data)
        if source not in loaded:
            with ProgressBar("Fetching prices") as progress:
                loaded[source] = load(config.data, progress=progress)
            job.warn(loaded[source].warnings)
        variants.append(Variant(parameters, loaded[source], config.strategy, config.trading, config.backtest))
    return variants


def _applicable(parameters: dict[str, Any], grid: Grid) -> dict[str, Any]:
    """Leave out the objective's keys that only other kinds in the grid have, such as λ beside min-variance."""
    own = OBJECTIVE_KEYS.get(str(parameters.get("objective.kind")))
    if own is None:
        return parameters
    others = {key for kind in grid["objective.kind"] for key in OBJECTIVE_KEYS.get(str(kind), ())}
    foreign = {f"objective.{key}" for key in others - own}
    return {key: value for key, value in parameters.items() if key not in foreign}


def _typed(assignment: str) -> tuple[str, list[Any]]:
    key, _, text = (part.strip() for part in assignment.partition("="))
    if not key or not text:
        raise InputError(f"--grid {assignment} lacks a key or values; write --grid section.key=A,B,C")
    values = _toml(f"[{text}]")
    if isinstance(values, str):
        values = [_toml(part.strip()) for part in text.strip("[]").split(",") if part.strip()]
    elif len(values) == 1 and isinstance(values[0], list):
        values = values[0]
    return key, [_from_here(value) if key.startswith("data.") else value for value in values]


def _toml(text: str) -> Any:
    """The TOML value that `text` spells, or else the number (such as .5), or else the text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return float(text) if text.lstrip("-").replace(".", "", 1).isdecimal() else text


def _from_here(value: Any) -> Any:
    """A path on the command line starts at the working folder, not at the config's."""
    if isinstance(value, list):
        return [_from_here(item) for item in value]
    return os.path.abspath(value) if isinstance(value, str) and os.path.exists(value) else value
