"""Errors, split by what the user must do about them."""

from collections.abc import Iterable
from difflib import get_close_matches


class PortfolioError(Exception):
    """Base of every error that the library raises on purpose. `exit_code` is what the command exits with."""

    exit_code = 1


class ConvergenceError(PortfolioError):
    """A solve ended without an answer that could be certified."""


class InputError(PortfolioError, ValueError):
    """A file, setting or argument is wrong: correct it."""

    exit_code = 2


class InfeasibleError(PortfolioError):
    """No portfolio meets all the rules: relax one. `rules` names those that conflict."""

    exit_code = 3

    def __init__(self, message: str, rules: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.rules = tuple(rules)


class DataUnavailableError(PortfolioError):
    """Prices are stale or could not be fetched: try again later."""

    exit_code = 4


def suggest(word: object, known: Iterable[object]) -> str:
    """The end of a message about a misspelt name: `; did you mean 'AAPL'?`, or nothing if no name is near."""
    by_folded = {str(name).casefold(): str(name) for name in known}
    nearest = get_close_matches(str(word).casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
