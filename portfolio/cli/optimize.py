"""`portfolio optimize`"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from portfolio.cli.job import Job
from portfolio.cli.options import ACCOUNT, DATA, STRATEGY, csv_option, job_options
from portfolio.cli.output import number, percent, print_table, say
from portfolio.cli.results import basis, deliver, return_digits, say_basis

if TYPE_CHECKING:
    from portfolio.allocation.solution import Solution

SHORT_LIST = 12
PERIODS: dict[str | None, str] = {"daily": "a day", "weekly": "a week", "monthly": "a month"}


@click.command()
@job_options(DATA, STRATEGY, ACCOUNT)
@csv_option
@click.option("--all", "everything", is_flag=True, help="List every binding rule and every asset that is not held.")
def optimize(job: Job, csv: str | None, everything: bool) -> None:
    """Find the best portfolio, and prove it.

    PRICES are files or a folder, in place of the config's source of data.
    """
    solution = job.decision.solution
    deliver(
        job,
        csv,
        document=lambda: solution.as_dict() | basis(job),
        rows=lambda: _csv_rows(solution),
        show=lambda: _show(job, solution, None if everything else SHORT_LIST),
        fault=None if solution.tradable else f"the status is {solution.certificate.status}; do not trade on this",
    )


def _csv_rows(solution: Solution) -> Iterator[Sequence[object]]:
    moments, entry_returns = solution.moments, solution.entry_returns
    yield "asset", "weight", "expected_return", "volatility", "risk_share", "entry_return"
    columns = (solution.weights, moments.mean, moments.volatility, solution.risk_shares)
    for asset in moments.assets:
        yield asset, *(column.get(asset) for column in columns), entry_returns.get(asset)
    yield from ((asset, weight, None, None, None, None) for asset, weight in solution.kept.items())


def _show(job: Job, solution: Solution, most: int | None) -> None:
    digits = return_digits(job)
    say_basis(job, f"Portfolio: {job.config.objective.kind}" + ("" if solution.tradable else " (NOT CERTIFIED)"))
    _show_holdings(job, solution, digits)
    print_table("Figures", None, _figures(job, solution, digits))
    _show_limits(solution)
    if solution.tradable:
        _show_binding(solution, most)
        _show_not_held(solution, digits, most)
    if trace := getattr(solution.result, "trace", ()):
        rows = ((count, f"{step.t:g}", f"{step.q:.3e}", step.steps) for count, step in enumerate(trace, 1))
        print_table("Algorithm 7", ("Round", "Penalty t", "Penalty value q", "CG steps"), rows)
    _show_certificate(solution)


def _show_holdings(job: Job, solution: Solution, digits: int) -> None:
    moments, now = solution.moments, job.holdings
    targets = {**solution.weights.to_dict(), **solution.kept}
    current = {} if now is None else now.to_dict()
    shares, means, volatilities = (row.to_dict() for row in (solution.risk_shares, moments.mean, moments.volatility))

    def weights(target: float, held: float) -> list[str]:
        return [percent(target)] if now is None else [percent(target), percent(held), percent(target - held)]

    rows = [
        [
            asset,
            *weights(targets.get(asset, 0.0), current.get(asset, 0.0)),
            percent(shares.get(asset), 1),
            percent(means.get(asset), digits),
            percent(volatilities.get(asset), digits),
        ]
        for asset in sorted({**targets, **current}, key=lambda asset: -round(targets.get(asset, 0.0), 12))
        if targets.get(asset) or current.get(asset)
    ]
    cash_now = 0.0 if now is None else 1 - now.sum()
    if max(abs(solution.cash), abs(cash_now)) > 1e-9:
        rows.append(["(cash)", *weights(solution.cash, cash_now), "", "", ""])
    change = () if now is None else ("Now", "Change")
    print_table("Holdings", ("Asset", "Weight", *change, "Risk share", "Expected return", "Volatility"), rows)


def _figures(job: Job, solution: Solution, digits: int) -> Iterator[tuple[str, str]]:
    yield "Expected return", percent(solution.expected_return, digits)
    if solution.trading_cost:
        yield "Trading cost", percent(solution.trading_cost, digits + 1)
        yield "Expected return after costs", percent(solution.net_return, digits)
    yield "Volatility", percent(solution.volatility, digits)
    yield f"Sharpe ratio (risk-free {percent(job.data.risk_free, digits)})", number(solution.sharpe, digits)
    if solution.risk_aversion is not None:
        yield "Risk aversion", number(solution.risk_aversion, 3)
    if solution.tracking_error is not None:
        yield "Tracking error", percent(solution.tracking_error, digits)
    if solution.cvar is not None:
        period = PERIODS.get(job.data.frequency, "one period")
        yield f"CVaR of {period}", percent(solution.cvar, digits)
    if solution.turnover is not None:
        yield "Turnover (one way)", percent(solution.turnover)
    if solution.weights_array.min() <= -5e-5:
        yield "Leverage (long plus short)", percent(solution.leverage)


def _show_limits(solution: Solution) -> None:
    rows = []
    for exposure in solution.exposures:
        spell = percent if exposure.is_share else lambda value: number(value, 3)
        sides = (side if side is not None and math.isfinite(side) else None for side in (exposure.min, exposure.max))
        rows.append((exposure.name, spell(exposure.value), *map(spell, sides)))
    if rows:
        print_table("Limits", ("Limit", "Value", "Min", "Max"), rows)


def _show_binding(solution: Solution, most: int | None) -> None:
    rules = solution.binding
    if not rules:
        return
    say("Binding rules", bold=True)
    for rule in rules[:most]:
        say(f"  - {rule.explanation}")
    if most is not None and len(rules) > most:
        say(f"  And {len(rules) - most:,} with lower shadow prices; --all lists them.")
    say()


def _show_not_held(solution: Solution, digits: int, most: int | None) -> None:
    entry_returns, means = solution.entry_returns.dropna(), solution.moments.mean
    shortfalls = (entry_returns - means[entry_returns.index]).abs().sort_values(kind="stable")
    rows = [
        (asset, percent(means[asset], digits), percent(entry_returns[asset], digits))
        for asset in shortfalls.index[:most]
    ]
    cut = f" (the nearest {len(rows)} of {len(shortfalls):,}; --all lists them)" * (len(rows) < len(shortfalls))
    if rows:
        print_table(f"Not held{cut}", ("Asset", "Expected return", "Would enter at"), rows)


def _show_certificate(solution: Solution) -> None:
    certificate = solution.certificate
    gap = "" if math.isnan(certificate.gap) else f", gap {certificate.gap:.2g}"
    say(f"Certificate: {certificate.status}{gap}, violation {certificate.violation:.2g}", bold=True)
    say(f"  {solution.verdict}")
