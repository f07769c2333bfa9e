"""A run of programs that differ only in their rows' lower limits, such as the points of a frontier.

Each is solved from the answer to the last, and all are judged at once: one at a time, that takes longer than solving.
"""

from collections.abc import Sequence

import numpy as np

from portfolio.engine.qp.certificate import GAP_TOLERANCE, REACH, VIOLATION_TOLERANCE, assess
from portfolio.engine.qp.packing import HEADER, WARM, Beta, prepare, run_kernel
from portfolio.engine.qp.problem import Array, Certificate, QuadraticProgram, QuadraticResult
from portfolio.engine.qp.solve import solve_qp


def solve_path(
    programs: Sequence[QuadraticProgram],
    *,
    start: QuadraticResult | None = None,
    beta: Beta = "hs",
    max_iterations: int | None = None,
) -> list[QuadraticResult]:
    """As `solve_qp` on each in turn, for programs without costs or distance limits."""
    first, row_lowers = programs[0], np.array([program.row_lower for program in programs])
    assert not first.distances
    matrix, template, memory = prepare(first, start, beta, max_iterations)
    n, m = len(matrix), len(first.row_lower)
    point, endings = slice(HEADER, HEADER + n + m), np.empty((len(programs), HEADER + n + m))
    for row_lower, ending in zip(row_lowers, endings, strict=True):
        template[-2 * m : -m] = row_lower
        packed = template.copy()
        if run_kernel(matrix, packed, memory) == "not-certified":
            template[point], template[WARM] = packed[point], True
        ending[:] = packed[: point.stop]
    endings += 0.0  # −0.0 becomes 0.0
    x, y = endings[:, HEADER : HEADER + n], endings[:, HEADER + n :]
    results = []
    for at, result in enumerate(assess_together(first, row_lowers, x, y)):
        result = result or assess(programs[at], x[at], y[at])
        result.steps, result.rounds, result.pivots = map(int, endings[at, :3].tolist())
        if not result.certificate.optimal:
            result = solve_qp(programs[at], beta=beta, max_iterations=max_iterations)
        results.append(result)
    return results


@np.errstate(invalid="ignore", over="ignore")
def assess_together(program: QuadraticProgram, row_lowers: Array, x: Array, y: Array) -> list[QuadraticResult | None]:
    """What `assess` gives for each row of x and y, where that is plainly optimal. The others are left to it."""
    held = np.flatnonzero(x.any(axis=0))
    qx = x[:, held] @ program.matrix[held] if 2 * len(held) < x.shape[1] else x @ program.matrix
    qx *= program.curvature
    if program.ridge:
        qx += program.ridge * x
    objectives = x @ program.linear + 0.5 * np.vecdot(qx, x)
    values, reduced = x @ program.rows.T, program.linear + qx + y @ program.rows
    slack = np.where(y > 0, program.row_upper - values, np.where(y < 0, row_lowers - values, 0.0))
    reach = REACH * np.maximum(np.abs(x).sum(axis=1, keepdims=True), 1.0)
    below, above = np.minimum(x - program.lower, reach), np.minimum(program.upper - x, reach)
    gaps = np.vecdot(y, slack) + np.vecdot(np.maximum(reduced, 0.0), below) - np.vecdot(np.minimum(reduced, 0.0), above)
    excess = np.maximum(row_lowers - values, values - program.row_upper)
    violations = excess.max(axis=1, initial=0.0)
    plain = (
        (gaps <= 0.1 * GAP_TOLERANCE * np.abs(objectives))
        & np.isfinite(gaps + violations + objectives)
        & (excess <= VIOLATION_TOLERANCE * np.abs(program.rows).max(axis=1)).all(axis=1)
        & (np.minimum(below, above).min(axis=1) >= 0.0)
    )
    figures = np.array([objectives, np.maximum(gaps, 0.0), violations]).T.tolist()
    return [
        QuadraticResult(point, objective, multipliers, pushes, Certificate("optimal", gap, violation)) if sure else None
        for sure, point, multipliers, pushes, (objective, gap, violation) in zip(
            plain.tolist(), x, y, -reduced, figures, strict=True
        )
    ]
