"""Algorithm 7 of Štajer's thesis (2014), after Wan, Zhang and Wang (2009), as written and with its faults.

t is the penalty weight and q(x) = (t/2) · (squared distance from the limits) the penalty. Each round freezes the
broken limits into a quadratic c̄ᵀx + ½ xᵀQ̄x, minimises that by conjugate gradients, and stops if q(x) ≤ δ.
The thesis has one row, the budget. Any other equality is treated like it, and any other inequality like a bound.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from portfolio.engine.qp.certificate import assess
from portfolio.engine.qp.problem import Array, QuadraticProgram, QuadraticResult, Status
from portfolio.errors import InputError

FIRST_WEIGHT = 10.0  # t₀
GROWTH = 10.0  # ρ
GRADIENT_TOLERANCE = 1e-7  # ε
PENALTY_TOLERANCE = 1e-4  # δ
MAX_STEPS = 30_000
MAX_ROUNDS = 100


@dataclass(frozen=True, slots=True)
class Round:
    """The weight t of one round, the penalty q at its end, and its conjugate-gradient steps."""

    t: float
    q: float
    steps: int


@dataclass(slots=True)
class ThesisResult(QuadraticResult):
    """`stopped_by_rule` says that the algorithm's own test q ≤ δ passed, which does not make the point optimal."""

    trace: tuple[Round, ...] = ()
    stopped_by_rule: bool = False


def solve_thesis(
    program: QuadraticProgram,
    *,
    beta: str = "hs",
    max_iterations: int | None = None,
    on_step: Callable[[Array], None] | None = None,
) -> ThesisResult:
    """Run the algorithm from equal weights, for at most `max_iterations` conjugate-gradient steps in all."""
    if program.distance_limits or (program.costs is not None and program.costs.weights.any()):
        raise InputError(
            "the thesis's algorithm cannot handle trading costs or limits on turnover or leverage; "
            "remove them, or choose another solver.method"
        )
    steps_left = MAX_STEPS if max_iterations is None else max_iterations
    x = np.full(len(program.linear), 1 / len(program.linear))
    trace: list[Round] = []
    for updates in range(MAX_ROUNDS):
        t = FIRST_WEIGHT * GROWTH**updates
        x, steps, solved = _conjugate_gradients(*_frozen_quadratic(program, x, t), x, beta, steps_left, on_step)
        steps_left -= steps
        trace.append(Round(t, _penalty(program, x, t), steps))
        if not solved or trace[-1].q <= PENALTY_TOLERANCE:
            break
    by_rule = solved and trace[-1].q <= PENALTY_TOLERANCE
    stopped: Status = "iteration-limit" if not by_rule and (solved or steps_left == 0) else "not-certified"
    multipliers = t * _excess(program.rows @ x, program.row_lower, program.row_upper)
    result = assess(program, x, multipliers, stopped=stopped, steps=sum(r.steps for r in trace), rounds=len(trace))
    shared = {field.name: getattr(result, field.name) for field in fields(QuadraticResult)}
    return ThesisResult(**shared, trace=tuple(trace), stopped_by_rule=by_rule)


def _excess(values: Array, lower: Array, upper: Array) -> Array:
    return values - np.clip(values, lower, upper)


def _penalty(program: QuadraticProgram, x: Array, t: float) -> float:
    rows = _excess(program.rows @ x, program.row_lower, program.row_upper)
    bounds = _excess(x, program.lower, program.upper)
    return float(t / 2 * (rows @ rows + bounds @ bounds))


def _frozen_quadratic(program: QuadraticProgram, x: Array, t: float) -> tuple[Array, Array]:
    """Step 1: Q̄ and c̄ for the limits that x breaks."""
    levels = program.rows @ x
    targets = np.clip(levels, program.row_lower, program.row_upper)
    penalised = (program.row_lower == program.row_upper) | (targets != levels)
    rows = program.rows[penalised]
    nearest = np.clip(x, program.lower, program.upper)
    outside = nearest != x
    matrix = program.curvature * program.matrix + t * rows.T @ rows
    matrix[np.diag_indices_from(matrix)] += program.ridge + t * outside
    return matrix, program.linear - t * rows.T @ targets[penalised] - t * np.where(outside, nearest, 0.0)


def _conjugate_gradients(
    matrix: Array, linear: Array, x: Array, beta: str, max_steps: int, on_step: Callable[[Array], None] | None
) -> tuple[Array, int, bool]:
    """Step 2: the last point, the steps taken, and whether ‖g‖ ≤ ε there."""
    flat = np.finfo(float).eps * matrix.diagonal().max()
    gradient = matrix @ x + linear
    direction = -gradient
    steps = 0
    while (squared_norm := gradient @ gradient) > GRADIENT_TOLERANCE**2:
        image = matrix @ direction
        curvature = direction @ image
        # Along a flat direction the frozen quadratic has no minimum, and the step would divide by zero.
        if steps == max_steps or not curvature > flat * (direction @ direction):
            return x, steps, False
        x = x - (gradient @ direction) / curvature * direction
        gradient = matrix @ x + linear
        weight = gradient @ image / curvature if beta == "hs" else gradient @ gradient / squared_norm
        direction = weight * direction - gradient
        steps += 1
        if on_step is not None:
            on_step(x)
    return x, steps, True
