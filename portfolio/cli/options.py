"""The options that all commands share, and the flags that stand for common settings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from portfolio.cli.failures import debug_option, json_option
from portfolio.cli.job import Job
from portfolio.errors import InfeasibleError, InputError

Command = Callable[..., Any]


@dataclass(frozen=True)
class Flag:
    """`--name VALUE` is short for `--set key=VALUE`."""

    name: str
    key: str
    metavar: str
    help: str

    @property
    def parameter(self) -> str:
        return "flag_" + self.key.replace(".", "_")


DATA = (
    Flag("--tickers", "data.tickers", "A,B,...", "Fetch these from Yahoo"),
    Flag("--returns", "data.returns", "FILE", "Read returns in place of prices"),
    Flag("--benchmark", "data.benchmark", "NAME", "A file, column or ticker to compare with"),
    Flag("--currency", "data.currency", "CODE", "Convert Yahoo's prices to this"),
    Flag("--start", "data.start", "DATE", "Use no data before this date"),
    Flag("--end", "data.end", "DATE", "Use no data after this date"),
)
MANDATE = (
    Flag("--min-weight", "constraints.min_weight", "FRACTION", "Least weight of each asset"),
    Flag("--max-weight", "constraints.max_weight", "FRACTION", "Greatest weight of each asset"),
    Flag("--lookback", "estimate.lookback", "LENGTH", "Returns to estimate from: 756, 3y or all"),
    Flag("--risk-free", "data.risk_free", "FRACTION", "Annual risk-free rate"),
)
STRATEGY = (
    Flag("--objective", "objective.kind", "KIND", "Such as min-variance, max-sharpe or risk-parity"),
    Flag("--risk-aversion", "objective.risk_aversion", "0..1", "0 seeks only return, 1 only low risk"),
    Flag("--target", "objective.target", "FRACTION", "For target-return and target-volatility"),
    *MANDATE,
)
TRADING = (
    Flag("--every", "trading.every", "PERIOD", "daily, weekly, monthly, quarterly or yearly"),
    Flag("--cost-bps", "trading.cost_bps", "BPS", "Cost of each purchase and sale"),
)
ACCOUNT = (Flag("--holdings", "account.holdings", "FILE", "What the account holds now"),)

_CONFIG_OPTIONS = (
    click.option(
        "-c", "--config", "config_file", type=Path, metavar="FILE", help="Read this in place of ./config.toml."
    ),
    click.option("--no-config", is_flag=True, help="Ignore ./config.toml."),
    click.option(
        "--set", "assignments", multiple=True, metavar="SECTION.KEY=VALUE", help="Change a setting. May be repeated."
    ),
)


csv_option = click.option(
    "--csv", type=click.Path(dir_okay=False, allow_dash=True), help="Write the table as CSV; - is standard output."
)


def job_options(*groups: tuple[Flag, ...]) -> Callable[[Command], Command]:
    """Add the shared options and the flags of `groups`, and pass the command a `Job` as its first argument.

    With the group `DATA` the command also takes price files as arguments.
    """
    flags = [flag for group in groups for flag in group]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_job(config_file: Path | None, no_config: bool, json: bool, **options: Any) -> Any:
            given = [(flag.key, options.pop(flag.parameter)) for flag in flags]
            settings = dict(map(_split, options.pop("assignments")))
            settings |= {key: value for key, value in given if value is not None}
            job = Job(_config_file(config_file, no_config), settings, options.pop("price_files", ()), json=json)
            try:
                return command(job, **options)
            except (InputError, InfeasibleError) as error:
                if config_file is None:
                    _mention_config(error, job)
                raise

        decorators = [*_CONFIG_OPTIONS, *map(_option, flags), json_option, debug_option]
        if DATA in groups:
            decorators.append(click.argument("price_files", nargs=-1, metavar="[PRICES]..."))
        decorated: Command = with_job
        for decorator in reversed(decorators):
            decorated = decorator(decorated)
        return decorated

    return decorate


def _mention_config(error: Exception, job: Job) -> None:
    """Whoever names other data may have forgotten the config that was written for the old."""
    if job.names_data and job.config_file is not None and not any(name in str(error) for name in job.price_files):
        error.add_note("the other settings in ./config.toml apply to this data too; --no-config ignores them")


def _option(flag: Flag) -> Callable[[Command], Command]:
    return click.option(flag.name, flag.parameter, metavar=flag.metavar, help=f"{flag.help} ({flag.key}).")


def _split(assignment: str) -> tuple[str, str]:
    key, equals, value = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {assignment} lacks a key or a value; write --set section.key=value")
    return key.strip(), value.strip()


def _config_file(given: Path | None, ignored: bool) -> Path | None:
    if given is not None and ignored:
        raise InputError("--config and --no-config contradict each other; give one")
    usual = Path("config.toml")
    return given or (usual if usual.exists() and not ignored else None)
