"""The engine's methods on the user's problem."""

from collections import defaultdict
from functools import partial

from portfolio.allocation.comparison import Comparison, ExperimentRow, MethodRun
from portfolio.reporting import text
from portfolio.reporting.charts.trials import draw_convergence, method_colour
from portfolio.reporting.content import WIDE, Block, Cell, Chart, Column, Columns, Paragraph, Section, Table
from portfolio.wording import counted, listing


def compare_opening(comparison: Comparison) -> list[Block]:
    ran = [run for run in comparison.methods if run.seconds is not None]
    certified = [run for run in ran if run.converged]
    lead = (
        f"{len(certified)} of {counted(len(ran), 'method')} reached a certified optimum on this problem of "
        f"{counted(comparison.assets, 'asset')}."
    )
    if certified:
        fastest = min(certified, key=lambda run: run.seconds or 0.0)
        lead += f" The fastest of those was {fastest.name}, in {_milliseconds(fastest.seconds).text} ms."
    return [Paragraph(lead, "lead")]


def compare_sections(comparison: Comparison) -> list[Section]:
    chart = Chart("convergence", "Convergence", partial(draw_convergence, comparison=comparison), "", WIDE, 215)
    guide = [
        "Each line follows one method's largest difference in a weight from the certified optimum. An exact match is "
        "drawn at 1e-16.",
        "A dashed line that ends in a ring belongs to a method whose answer could not be certified.",
        "Steps differ in cost from method to method, so compare the times too.",
    ]
    blocks: list[Block] = [_methods_table(comparison), Columns([chart], [*map(Paragraph, guide)], wide=True)]
    sections = [Section("Methods", blocks)]
    if comparison.experiment:
        sections.append(Section("The thesis's experiment", [_experiment_table(comparison.experiment)]))
    return sections


def _methods_table(comparison: Comparison) -> Table:
    rows = [
        [
            Cell(run.name, swatch=method_colour(position)),
            Cell(_outcome(run)),
            _milliseconds(run.seconds),
            text.number_cell(run.steps, 0),
            *map(_small, (run.distance, run.violation, run.gap)),
        ]
        for position, run in enumerate(comparison.methods)
    ]
    figures = ("Time (ms)", "Steps", "Distance", "Violation", "Gap")
    by_note = defaultdict(list)
    for run in comparison.methods:
        by_note[run.note].append(run.name)
    notes = [f"For {listing(names)}: {text.stopped(note)}" for note, names in by_note.items() if note]
    note = " ".join(["Distance is the largest difference in one weight from the certified optimum.", *notes])
    return Table("", [Column("Method", False, True), Column("Outcome", False), *map(Column, figures)], rows, note)


def _outcome(run: MethodRun) -> str:
    status = run.status.replace("-", " ")
    return status if run.converged or run.seconds is None else f"did not converge ({status})"


def _experiment_table(experiment: tuple[ExperimentRow, ...]) -> Table:
    rows = [
        [
            Cell(str(row.assets), row.assets),
            Cell(row.beta.upper()),
            _milliseconds(row.seconds),
            text.number_cell(row.steps, 0),
            text.number_cell(row.updates, 0),
            *map(_small, (row.t, row.q, row.distance)),
            Cell("yes" if row.stopped else "no"),
        ]
        for row in experiment
    ]
    figures = ("β", "Time (ms)", "Steps", "Penalty updates", "Final t", "Final q", "Distance", "Stopped by its rule")
    note = "Algorithm 7 on the first assets, with β by Hestenes–Stiefel (HS) and by Fletcher–Reeves (FR)."
    return Table("", [Column("Assets", False), *map(Column, figures)], rows, note)


def _milliseconds(seconds: float | None) -> Cell:
    return text.number_cell(None if seconds is None else 1000 * seconds)


def _small(value: float | None) -> Cell:
    shown = text.small(value)
    return Cell(shown, None if shown == text.MISSING else value)
