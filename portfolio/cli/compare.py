"""`portfolio compare`"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from portfolio.cli.documents import Documents, document_options
from portfolio.cli.job import Job
from portfolio.cli.options import ACCOUNT, DATA, STRATEGY, csv_option, job_options
from portfolio.cli.output import NOTHING, number, print_table, say
from portfolio.cli.progress import ProgressBar
from portfolio.cli.results import deliver, say_basis

if TYPE_CHECKING:
    from portfolio.allocation.comparison import Comparison, ExperimentRow, MethodRun
    from portfolio.allocation.solution import Solution


@click.command()
@job_options(DATA, STRATEGY, ACCOUNT)
@click.option(
    "--method", "methods", multiple=True, metavar="NAME", help="Run only this solver.method. May be repeated."
)
@click.option("--inner", metavar="NAME", help="The method inside the penalty and barrier methods, such as bfgs.")
@click.option("--experiment", is_flag=True, help="Repeat the thesis's experiment: HS against FR on 10 to 100 assets.")
@csv_option
@document_options
def compare(
    job: Job, methods: tuple[str, ...], inner: str | None, experiment: bool, csv: str | None, documents: Documents
) -> None:
    """Run every solver on your problem, and show how each fares.

    The table gives time, steps, distance from the certified optimum and violation. --html, --pdf and --charts add the
    convergence chart. PRICES are files or a folder, in place of the config's source of data.
    """
    solution, solver = _certified_solution(job), job.config.solver
    from portfolio.allocation import comparing

    with ProgressBar("Comparing") as progress:
        comparison = comparing.compare(
            solution,
            methods=methods or comparing.METHODS,
            inner=inner or solver.inner,
            max_iterations=solver.max_iterations,
            experiment=experiment,
            progress=progress,
        )
    job.warn(comparison.warnings)
    deliver(
        job,
        csv,
        document=comparison.as_dict,
        rows=lambda: _csv_rows(comparison),
        show=lambda: _show(job, comparison, documents),
        fault=None,
    )
    documents.write("compare", comparison, job.config, job.data)


def _certified_solution(job: Job) -> Solution:
    """By the default method, whichever one the config has chosen."""
    config, moments = job.config, job.moments
    from msgspec.structs import replace

    from portfolio.allocation.solver import Solver
    from portfolio.trading.strategy import decide

    strategy = replace(config.strategy, solver=Solver(search_budget=config.solver.search_budget))
    decision = decide(strategy, job.data, job.holdings, cost_bps=config.trading.cost_bps, moments=moments)
    job.warn(decision.warnings)
    if not config.constraints.is_convex:
        job.warn(["the solvers are compared on the assets that the search under max_assets or min_holding has chosen"])
    return decision.solution


def _csv_rows(comparison: Comparison) -> Iterator[Sequence[object]]:
    yield "method", "status", "seconds", "steps", "distance", "violation", "gap"
    for run in comparison.methods:
        yield run.name, run.status, run.seconds, run.steps, run.distance, run.violation, run.gap


def _show(job: Job, comparison: Comparison, documents: Documents) -> None:
    say_basis(job, f"Solvers compared: {job.config.objective.kind}")
    header = ("Method", "Outcome", "Time (ms)", "Steps", "Distance", "Violation", "Gap")
    print_table(None, header, map(_method_row, comparison.methods))
    say("Distance is the largest difference in one weight from the certified optimum.")
    for run in comparison.methods:
        if run.note:
            say(f"{run.name}: {run.note}.")
    if not documents.wanted:
        say("--html FILE, --pdf FILE or --charts FOLDER draws the convergence chart.")
    if comparison.experiment:
        say()
        print_table(
            "The thesis's experiment: Algorithm 7 on the first assets, with risk aversion 0.5 and weights from 0 to 1",
            ("Assets", "Beta", "Time (ms)", "Steps", "Penalty updates", "Final t", "Final q", "Distance", "Stopped"),
            map(_experiment_row, comparison.experiment),
        )


def _method_row(run: MethodRun) -> Sequence[object]:
    if run.seconds is None:
        return run.name, "not applicable", *[NOTHING] * 5
    outcome = "optimal" if run.converged else f"did not converge ({run.status.replace('-', ' ')})"
    errors = map(_small, (run.distance, run.violation, run.gap))
    return run.name, outcome, number(1000 * run.seconds), f"{run.steps:,}", *errors


def _experiment_row(row: ExperimentRow) -> Sequence[object]:
    figures = number(1000 * row.seconds), f"{row.steps:,}", row.updates, f"{row.t:.0e}", _small(row.q)
    return row.assets, row.beta.upper(), *figures, _small(row.distance), "by its rule" if row.stopped else "no"


def _small(value: float | None) -> str:
    return f"{value:.1e}" if value else "0"
