"""Changes to the finish's binding set: what blocks a move, what is let go, and the state of the rows."""

import math

from portfolio.engine.qp.kernel.pricing import price, update_activity
from portfolio.engine.qp.kernel.state import Basis, Model, Point
from portfolio.engine.qp.kernel.triangles import remove_from_cholesky
from portfolio.engine.qp.kernel.vectors import clip, compiled, dot, fill, gather, largest_size, shifted, sum_of_sizes

# Each is relative to the size of the terms that it is compared with.
ROUNDING = 1e-15
BROKEN = 1e-13
MOVING = 1e-12  # a slower rate does not block a step
NOTHING = -1  # otherwise a variable or member, or n plus a row


@compiled
def restore_rows(model: Model, point: Point, basis: Basis, r: int, size: float) -> bool:
    """Move the basic members so that the binding rows hold. If they lack the room, release those rows and say so."""
    residual, change = basis.scratch, basis.direction
    for b in range(r):
        residual[b] = basis.target[basis.binding[b]] - point.activity[basis.binding[b]]
    if not largest_size(residual, r) > ROUNDING * size:
        return True
    fits = True
    for b in range(r):
        i = point.members[b]
        change[b] = dot(shifted(basis.inverse, b * model.m), residual, r)
        fits &= point.left[i] - ROUNDING <= point.x[i] + change[b] <= point.right[i] + ROUNDING
    kept = True
    for b in range(r):
        i, j = point.members[b], basis.binding[b]
        if fits:
            point.x[i] = clip(point.x[i] + change[b], point.left[i], point.right[i])
        elif abs(residual[b]) > 2.0 * BROKEN * size:
            basis.side[j], kept = 0.0, False
    if fits:
        update_activity(model, point)
    return kept


@compiled
def mark_broken_rows(model: Model, point: Point, basis: Basis, size: float) -> float:
    """Set y to ±1 on broken rows and 0 elsewhere. Returns the largest violation."""
    worst = 0.0
    for j in range(model.m):
        excess = point.activity[j] - clip(point.activity[j], model.row_lower[j], model.row_upper[j])
        point.y[j] = 0.0
        if basis.side[j] == 0.0 and abs(excess) > BROKEN * size:
            point.y[j] = 1.0 if excess > 0.0 else -1.0
            worst = max(worst, abs(excess))
    return worst


@compiled
def first_block(model: Model, point: Point, basis: Basis, k: int) -> tuple[int, float, float]:
    """What ends a move along the direction, at which step, and on which side. Of ties, the fastest is the stablest."""
    slowest = MOVING * sum_of_sizes(basis.direction, k)
    block, step, side, earliest = NOTHING, math.inf, 0.0, math.inf
    for a in range(k + model.m):
        if a < k:
            i = point.members[a]
            name, rate, value, low, high = a, basis.direction[a], point.x[i], point.left[i], point.right[i]
        else:
            j = a - k
            if basis.side[j] != 0.0:
                continue
            gather(basis.scratch, shifted(model.rows, j * model.n), point.members, k)
            name, rate, value = model.n + j, dot(basis.scratch, basis.direction, k), point.activity[j]
            low, high = model.row_lower[j], model.row_upper[j]
            if point.y[j] != 0.0:  # a broken row stops the move where it is mended
                low, high = (high, math.inf) if point.y[j] > 0.0 else (-math.inf, low)
        if abs(rate) > slowest:
            room = max(high - value if rate > 0.0 else value - low, 0.0)
            if (room + ROUNDING) / abs(rate) < earliest:
                earliest = (room + ROUNDING) / abs(rate)
                block, step, side = name, room / abs(rate), 1.0 if rate > 0.0 else -1.0
    return block, step, side


@compiled
def move(model: Model, point: Point, basis: Basis, k: int, step: float) -> None:
    for a in range(k):
        i = point.members[a]
        point.x[i] = clip(point.x[i] + step * basis.direction[a], point.left[i], point.right[i])


@compiled
def bind_row(model: Model, basis: Basis, j: int, side: float) -> None:
    basis.side[j] = side
    basis.target[j] = model.row_upper[j] if side > 0.0 else model.row_lower[j]


@compiled
def rest_member(point: Point, k: int, a: int, side: float) -> None:
    i = point.members[a]
    point.x[i] = point.right[i] if side > 0.0 else point.left[i]
    for later in range(a, k - 1):
        point.members[later] = point.members[later + 1]


@compiled
def shrink_factor(point: Point, basis: Basis, factored: int, gone: int) -> int:
    """Take a row out of the reduced Hessian's factor, and return how many stay valid: none, for a basic member."""
    if not 0 <= gone < factored:
        return 0 if gone < 0 else factored
    remove_from_cholesky(point.triangle, factored, gone, basis.scratch)
    return factored - 1


@compiled
def most_attractive(
    model: Model, point: Point, basis: Basis, k: int, least: float, feasible: bool, shuffle: int
) -> int:
    """The row or variable to let go. Rows come first: a variable's price means little beside a wrong multiplier."""
    best, best_score = NOTHING, 0.0
    for j in range(model.m):
        pull = -basis.side[j] * point.y[j]
        if pull > least and model.row_lower[j] < model.row_upper[j] and _score(pull, j, shuffle) > best_score:
            best, best_score = model.n + j, _score(pull, j, shuffle)
    if best == NOTHING:
        price(model, point, k, 1.0 if feasible else 0.0)
        for i in range(model.n):
            pull = abs(point.pull[i])
            if pull > least and _score(pull, i, shuffle) > best_score:
                best, best_score = i, _score(pull, i, shuffle)
    return best


@compiled
def _score(pull: float, position: int, shuffle: int) -> float:
    """The pull itself or, to break a cycle of steps of length zero, a repeatable pseudo-random rank."""
    return pull if shuffle <= 0 else 1.0 + (((position + 1) * (shuffle * 40503 + 1) * 2654435761 >> 11) & 0xFFFF)


@compiled
def forgive_rows(model: Model, point: Point, basis: Basis) -> None:
    for j in range(model.m):
        if basis.side[j] == 0.0:
            model.row_lower[j] = min(model.row_lower[j], point.activity[j])
            model.row_upper[j] = max(model.row_upper[j], point.activity[j])


@compiled
def guess_binding_rows(model: Model, point: Point, basis: Basis) -> None:
    fill(basis.side, 0.0, model.m)
    for j in range(model.m):
        if point.y[j] < 0.0 and model.row_lower[j] > -math.inf:
            bind_row(model, basis, j, -1.0)
        elif (point.y[j] > 0.0 and model.row_upper[j] < math.inf) or model.row_lower[j] == model.row_upper[j]:
            bind_row(model, basis, j, 1.0)
