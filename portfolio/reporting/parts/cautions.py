"""What should change the reader's mind: the warnings of a run, and what its own results say against it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest

from portfolio.allocation.solution import Solution
from portfolio.market.cleaning import LONGEST_GAP
from portfolio.market.data import MarketData
from portfolio.market.ticks import SPIKE_ROWS, ends_before
from portfolio.reporting import text
from portfolio.reporting.content import Block, Bullets
from portfolio.reporting.resampling import Resamples
from portfolio.reporting.text import Period
from portfolio.trading.backtest.result import BENCHMARK, EQUAL_WEIGHT, BacktestResult

# How much of the first page the warnings may take: lines in all, and characters in a line and in one warning.
MOST_LINES, LINE, LONGEST_WARNING = 9, 125, 250
NOTABLE_EXCESS = 0.03
_REMEDY = re.compile(r"; [^;]*\b(data|estimate|objective|constraints|solver|trading|backtest|account)\.[a-z_]+[^;]*$")


def doubts(
    solution: Solution, backtest: BacktestResult | None, resamples: Resamples | None, period: Period
) -> list[str]:
    lines = []
    if solution.expected_return < solution.risk_free:
        lines.append(
            f"The expected return of {period.rate(solution.expected_return)} is below the "
            f"{period.rate(solution.risk_free)} that cash earns"
        )
    past, per_year = solution.moments.scenarios, solution.moments.periods_per_year
    if past is not None and per_year and len(past) < 0.95 * per_year:
        lines.append(f"The estimates rest on less than a year of history ({len(past):,} returns), so they say little")
    if backtest is None or is_brief(backtest):
        return [*lines, *_luck(resamples)]
    return [*lines, *_overpromise(solution, backtest, period), *better_rivals(backtest)]


def is_brief(backtest: BacktestResult) -> bool:
    dates = backtest.curves.index
    return (dates[-1] - dates[0]).days < 360


def _luck(resamples: Resamples | None) -> Iterator[str]:
    """Without a backtest, the resamples are the only check on the expected return."""
    if resamples and resamples.bias and resamples.bias > NOTABLE_EXCESS:
        yield (
            "The expected return is likely to be too high, since the choice favours assets that were lucky. On "
            f"resampled history, that luck added {text.number(100 * resamples.bias, 1)} percentage points a year"
        )


def _overpromise(solution: Solution, backtest: BacktestResult, period: Period) -> Iterator[str]:
    growth, volatility = backtest.metrics.cagr, backtest.metrics.volatility or 0.0
    # An arithmetic mean exceeds the growth rate by about half the variance without being too high.
    excess = solution.expected_return - ((growth or 0.0) + volatility**2 / 2)
    if growth is not None and excess > max(NOTABLE_EXCESS, 0.2 * abs(growth)):
        yield (
            f"The expected return of {period.rate(solution.expected_return)} is well above the "
            f"{text.percent(growth)} a year that the strategy earned out-of-sample"
        )


def better_rivals(backtest: BacktestResult) -> Iterator[str]:
    own = None if is_brief(backtest) else backtest.metrics.sharpe
    for name, words in ((EQUAL_WEIGHT, "Equal weight"), (BENCHMARK, "The benchmark")):
        rival = backtest.beside[name].metrics.sharpe if name in backtest.beside else None
        if own is not None and rival is not None and round(rival, 2) > round(own, 2):
            yield (
                f"{words} did better for its risk than the strategy in the backtest: a Sharpe ratio of "
                f"{text.number(rival)} against {text.number(own)}"
            )


def without_remedies(warnings: Iterable[str]) -> list[str]:
    """A closing clause on which setting to change is for the author, and not for a client's first page."""
    return [_REMEDY.sub("", warning) for warning in warnings]


def before_estimates(warnings: Iterable[str], solution: Solution, data: MarketData) -> list[str]:
    """The warnings about bad ticks that are too old to touch the weights."""
    past = solution.moments.scenarios
    # A spike is dated by its start, and a return can reach back across a gap.
    first = -1 if past is None else len(data.days) - len(past) - 1 - LONGEST_GAP - SPIKE_ROWS
    return [warning for warning in warnings if first > 0 and ends_before(warning, data.days[first].item())]


def urgent_box(foremost: Sequence[str], *sources: Sequence[str], old: int = 0) -> list[Block]:
    """As many warnings as a first page has room for. The `sources` take turns, so that none crowds out the rest.

    `old` counts further warnings, those of `before_estimates`, which share the closing line.
    """
    warnings = sentences(foremost, filter(None, chain(*zip_longest(*sources))))
    lines = _fitting(warnings)
    if old:
        lines.append(
            f"The notes at the end give every warning, with {old:,} about old prices that can affect a backtest but "
            "not these weights."
        )
    elif lines != warnings:
        lines.append(
            "The notes at the end give " + (f"all {len(warnings):,} warnings" if warnings[1:] else "it") + " in full."
        )
    return [Bullets("Before you act on this", lines, urgent=True)] if lines else []


def _fitting(warnings: Sequence[str]) -> list[str]:
    lines, room = [], MOST_LINES
    for warning in warnings:
        line = warning if len(warning) <= LONGEST_WARNING else warning[: LONGEST_WARNING - 2].rsplit(" ", 1)[0] + " …"
        room -= -(-len(line) // LINE)
        if room < 0:
            break
        lines.append(line)
    return lines


def fit_in_box(warnings: Sequence[str]) -> bool:
    return _fitting(sentences(warnings)) == sentences(warnings)


def sentences(*sources: Iterable[str]) -> list[str]:
    return text.unique(map(text.sentence, chain(*sources)))
