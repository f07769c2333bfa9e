"""Turning errors into one line on standard error and an exit code."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import click

from portfolio.cli.output import note, print_json
from portfolio.errors import InfeasibleError, InputError, PortfolioError

INTERRUPTED = 130
_HANDLED_BY_CLICK = (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError)


def _remember_debug(ctx: click.Context, _: click.Parameter, given: bool) -> None:
    if given:
        ctx.meta["portfolio.debug"] = True


debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, callback=_remember_debug, help="Show the traceback of an error."
)
json_option = click.option("--json", is_flag=True, help="Print one JSON document, for scripts.")


@contextmanager
def exit_codes(ctx: click.Context) -> Iterator[None]:
    try:
        yield
    except click.UsageError as error:
        _print_for_scripts(ctx, error.format_message(), error.exit_code)
        raise
    except _HANDLED_BY_CLICK:
        raise
    except KeyboardInterrupt:
        note("\ninterrupted")
        ctx.exit(INTERRUPTED)
    except Exception as error:
        message, code = _describe(error)
        if ctx.meta.get("portfolio.debug"):
            traceback.print_exc()
        note(f"error: {message}")
        for remark in getattr(error, "__notes__", ()) if isinstance(error, PortfolioError) else ():
            note(f"note: {remark}")
        details = {"rules": error.rules} if isinstance(error, InfeasibleError) else {}
        _print_for_scripts(ctx, message, code, **details)
        ctx.exit(code)


def _print_for_scripts(ctx: click.Context, message: str, code: int, **details: object) -> None:
    if ctx.meta.get("portfolio.json") and not ctx.meta.get("portfolio.printed"):
        print_json({"error": message, "exit_code": code, **details})


def _describe(error: Exception) -> tuple[str, int]:
    if isinstance(error, PortfolioError):
        return str(error), error.exit_code
    if isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError):
        return f"{error.filename}: {error.strerror}; check the path", InputError.exit_code
    if isinstance(error, MemoryError):
        return "out of memory; use fewer assets or a shorter history", PortfolioError.exit_code
    if isinstance(error, OSError):
        return str(error), PortfolioError.exit_code
    cause = f"{type(error).__name__}: {error}"
    return f"internal error ({cause}); run again with --debug to see where", PortfolioError.exit_code
