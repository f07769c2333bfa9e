"""The `portfolio` command. Each subcommand is the function of its own name in the module of its own name."""

from importlib import import_module

import click

from portfolio.cli.failures import debug_option, exit_codes
from portfolio.errors import suggest

COMMANDS = (
    "init",
    "data",
    "optimize",
    "frontier",
    "compare",
    "backtest",
    "sweep",
    "rebalance",
    "confirm",
    "history",
    "schedule",
    "report",
)


class LazyGroup(click.Group):
    """Imports only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name)
        command.short_help = command.get_short_help_str(limit=200)  # Wrapped in the list of commands, not cut.
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        ctx.meta["portfolio.json"] = "--json" in args  # Known even if the other arguments cannot be parsed.
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            ctx.fail(f"no command {args[0]!r}{suggest(args[0], COMMANDS)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        with exit_codes(ctx):
            return super().invoke(ctx)


@click.group(
    "portfolio",
    cls=LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    epilog="Exit codes: 0 done, 1 internal error or no convergence, 2 bad input, 3 infeasible, "
    "4 data unavailable or stale.",
)
@click.version_option(package_name="portfolio-cg", prog_name="portfolio")
@debug_option
def main() -> None:
    """Certified optimal portfolios, backtests, rebalancing orders and reports from market data.

    \b
    On the sample:    portfolio init && portfolio optimize
    On your prices:   portfolio optimize prices.csv
    """
