"""The kernel's one entry point: unpack and scale the program, choose a start, run the rounds and the finish."""

from numba import types

from portfolio.engine.qp.kernel.finish import finish
from portfolio.engine.qp.kernel.pricing import enter_segment, on_breakpoint, update_activity, update_product
from portfolio.engine.qp.kernel.rounds import run_rounds
from portfolio.engine.qp.kernel.state import Model, Point, carve_basis, carve_point, carve_subproblem, take
from portfolio.engine.qp.kernel.vectors import (
    Floats,
    Integers,
    as_integers,
    clip,
    compiled,
    copy,
    fill,
    largest_size,
    multiply,
    shifted,
)
from portfolio.engine.qp.outcome import ITERATION_LIMIT, NEEDS_MEMORY, SOLVED

SIGNATURE = types.int64(types.CPointer(types.float64), types.CPointer(types.float64), types.CPointer(types.float64))
HEADER = 10
MOST_MEMBERS_ALONE, MOST_PIVOTS_ALONE = 100, 24


@compiled
def _unpack(matrix: Floats, packed: Floats, used: Integers, factor: float, ridge: float) -> Model:
    """The layout is written by `packing._pack`."""
    n, plain_rows, limits, distances = int(packed[0]), int(packed[1]), int(packed[2]), int(packed[3])
    m = plain_rows + limits
    used[0] = HEADER + n + m
    return Model(
        n=n,
        m=m,
        plain_rows=plain_rows,
        distances=distances,
        matrix=matrix,
        factor=factor,
        ridge=ridge,
        c=take(packed, used, n),
        lower=take(packed, used, n),
        upper=take(packed, used, n),
        rows=take(packed, used, m * n),
        row_lower=take(packed, used, m),
        row_upper=take(packed, used, m),
        weights=take(packed, used, distances * n),
        centres=take(packed, used, distances * n),
    )


@compiled
def _objective_scale(model: Model, point: Point) -> float:
    """Q's mean diagonal or, where Q is small beside c, a share of c per unit of room. Also reads that diagonal."""
    mean = room = 0.0
    for i in range(model.n):
        point.diagonal[i] = model.factor * model.matrix[i * model.n + i] + model.ridge
        mean += point.diagonal[i] / model.n
        room += min(model.upper[i] - model.lower[i], 1.0) / model.n
    limits = model.m - model.plain_rows
    costs = largest_size(shifted(model.weights, limits * model.n), (model.distances - limits) * model.n)
    scale = max(mean, 0.05 * (largest_size(model.c, model.n) + costs) / max(room, 1e-3))
    return scale if scale > 1e-300 else 1.0


@compiled
def _rescale(model: Model, point: Point, scale: float, row_scales: Floats) -> None:
    """Divide the objective by `scale` and each row by its largest entry."""
    n, limits = model.n, model.m - model.plain_rows
    multiply(model.c, 1.0 / scale, n)
    multiply(point.diagonal, 1.0 / scale, n)
    multiply(shifted(model.weights, limits * n), 1.0 / scale, (model.distances - limits) * n)
    for j in range(model.m):
        row = shifted(model.rows, j * n) if j < model.plain_rows else shifted(model.weights, (j - model.plain_rows) * n)
        largest = largest_size(row, n)
        row_scales[j] = 1.0 / largest if largest > 1e-300 else 1.0
        multiply(row, row_scales[j], n)
        model.row_lower[j] *= row_scales[j]
        model.row_upper[j] *= row_scales[j]
        point.y[j] /= scale * row_scales[j]


@compiled
def _start(model: Model, point: Point) -> int:
    """Bring x inside its bounds. Whatever is then not on a breakpoint is a member; returns their number."""
    k = 0
    for i in range(model.n):
        point.x[i] = clip(point.x[i], model.lower[i], model.upper[i])
        if not on_breakpoint(model, i, point.x[i]):
            enter_segment(model, point, i, 1.0)
            point.members[k] = i
            k += 1
    fill(point.qx, 0.0, model.n)
    fill(point.multiplied, 0.0, model.n)
    update_product(model, point)
    update_activity(model, point)
    return k


def solve(matrix: Floats, packed: Floats, memory: Floats) -> int:
    """Returns the outcome. `packed` then holds the steps, rounds and pivots in its header, and x and y after it.

    If `memory` is too small, the header's first entry says how many floats it must hold.
    """
    n, m = int(packed[0]), int(packed[1] + packed[2])
    curvature, ridge, warm, hestenes_stiefel = packed[4], packed[5], packed[6] != 0.0, packed[7] != 0.0
    most_iterations, capacity = int(packed[8]), int(packed[9])
    used = as_integers(memory)
    integers = shifted(used, 1)
    used[0] = 1 + n + m
    row_scales, given_y = take(memory, used, m), take(memory, used, m)
    sub = carve_subproblem(memory, integers, used, n, m)
    basis = carve_basis(memory, integers, used, n, m)
    point = carve_point(shifted(packed, HEADER), memory, integers, used, n, m)
    if used[0] > capacity:
        packed[0] = used[0]
        return NEEDS_MEMORY

    scale = _objective_scale(_unpack(matrix, packed, used, curvature, ridge), point)
    model = _unpack(matrix, packed, used, curvature / scale, ridge / scale)
    _rescale(model, point, scale, row_scales)
    copy(given_y, point.y, m)
    outcome, steps, rounds, pivots = ITERATION_LIMIT, 0, 0, 0
    for attempt in range(2):
        k, left = _start(model, point), most_iterations - pivots
        # A neighbour's answer mostly knows what binds already, so the finish first tries alone.
        alone = attempt == 0 and warm and 0 < k <= MOST_MEMBERS_ALONE
        if not alone:
            k, steps, rounds = run_rounds(model, point, sub, k, warm, left // 2, hestenes_stiefel)
        outcome, taken = finish(model, point, basis, k, min(left, MOST_PIVOTS_ALONE) if alone else left - steps)
        pivots += taken
        if outcome == SOLVED or not alone:
            break
        copy(point.y, given_y, m)
    for j in range(m):
        point.y[j] *= scale * row_scales[j]
    packed[0], packed[1], packed[2] = steps, rounds, pivots
    return outcome
