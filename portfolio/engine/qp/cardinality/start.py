"""A first allowed selection."""

from typing import Literal

import numpy as np

from portfolio.engine.qp.cardinality.search import OPEN, OUT, Search
from portfolio.engine.qp.problem import Array

MOST_RETRIES = 20
SOLVES_PER_NODE = 20  # what a node of the integer program is reckoned to cost


def eliminate(search: Search, relaxed: Array) -> None:
    """Let go of the smallest weights, a few at a time, and solve again until the rules are met."""
    x, optional = relaxed, search.forced == OPEN
    retries = 0
    while True:
        held = np.flatnonzero(optional & (x != 0))
        held = held[np.argsort(np.abs(x[held]), kind="stable")]
        surplus = max(
            np.count_nonzero(x[search.counted]) - search.places,
            np.count_nonzero(np.abs(x[held]) < search.min_holding / 2),
        )
        if surplus <= 0:
            search.select(search.rounded(x))
            return
        dropped = held[: 1 + surplus // 4] if retries == 0 else held[retries - 1 : retries]
        choices = np.where(optional & (x == 0), OUT, search.forced).astype(np.int8)
        choices[dropped] = OUT
        result = search.relax(choices)
        if len(dropped) and result.certificate.optimal:
            x, retries = result.x, 0
        elif (retries := retries + 1) > min(MOST_RETRIES, len(held)):
            return


def find_feasible(search: Search, budget: int) -> Literal["found", "infeasible", "unknown"]:
    """Leave the objective aside. What remains is a mixed-integer linear program, which HiGHS can decide.

    Its variables are x, whether each is long, whether each is short, and |x − centre| for each distance limit.
    """
    from scipy import optimize, sparse

    program, n, counted = search.program, search.n, search.counted
    if not np.isfinite([program.lower[counted], program.upper[counted]]).all():
        return "unknown"
    blocks = 3 + len(program.distance_limits)
    x, long, short, *sizes = (sparse.eye_array(n, blocks * n, k=b * n, format="csr") for b in range(blocks))
    upper, lower = (sparse.diags_array(np.where(counted, bound, 0.0)) for bound in (program.upper, program.lower))
    rules = [
        (sparse.csr_array(program.rows) @ x, program.row_lower, program.row_upper),
        ((x - upper @ long + search.min_holding * short)[counted], -np.inf, 0.0),
        ((x - lower @ short - search.min_holding * long)[counted], 0.0, np.inf),
        (long + short, 0.0, 1.0),
        (np.ones((1, n)) @ (long + short), 0.0, search.places),
    ]
    for size, (distance, ceiling) in zip(sizes, program.distance_limits, strict=True):
        rules += [(size - x, -distance.centre, np.inf), (size + x, distance.centre, np.inf)]
        rules.append((distance.weights[None] @ size, -np.inf, ceiling))
    answer = optimize.milp(
        np.zeros(blocks * n),
        integrality=np.repeat([0, 1, 1] + [0] * len(sizes), n),
        bounds=optimize.Bounds(
            np.concatenate([program.lower, np.zeros((blocks - 1) * n)]),
            np.concatenate([program.upper, search.may_be_long, search.may_be_short, np.full(len(sizes) * n, np.inf)]),
        ),
        constraints=[optimize.LinearConstraint(*rule) for rule in rules],
        options={"node_limit": min(1 + budget // SOLVES_PER_NODE, 2**30)},
    )
    if answer.x is None:
        return "infeasible" if answer.status == 2 else "unknown"
    sides = np.round(long @ answer.x) - np.round(short @ answer.x)
    return "found" if search.select(search.rounded(sides)) else "unknown"
