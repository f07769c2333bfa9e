"""The production solver: penalty rounds with conjugate gradients, an exact finish, and a certificate."""

from portfolio.engine.qp.certificate import assess
from portfolio.engine.qp.packing import HEADER, Beta, prepare, run_kernel
from portfolio.engine.qp.problem import QuadraticProgram, QuadraticResult


def solve_qp(
    program: QuadraticProgram,
    *,
    start: QuadraticResult | None = None,
    beta: Beta = "hs",
    max_iterations: int | None = None,
) -> QuadraticResult:
    """Solve `program`, from the result of a similar one if `start` is given.

    `beta` is Hestenes–Stiefel or Fletcher–Reeves. `max_iterations` limits the steps and pivots together.
    """
    matrix, packed, memory = prepare(program, start, beta, max_iterations)
    stopped = run_kernel(matrix, packed, memory)
    n, m = len(matrix), len(program.row_lower) + len(program.distance_limits)
    steps, rounds, pivots = packed[:3].tolist()
    answer = packed[HEADER : HEADER + n + m] + 0.0  # a copy, in which −0.0 has become 0.0
    result = assess(program, answer[:n], answer[n:], stopped=stopped, steps=int(steps), rounds=int(rounds))
    if start is not None and result.certificate.status in ("not-certified", "infeasible"):
        # On the edge of rounding the start can tip the verdict, and it must never be what causes a refusal.
        return solve_qp(program, beta=beta, max_iterations=max_iterations)
    result.pivots = int(pivots)
    return result
