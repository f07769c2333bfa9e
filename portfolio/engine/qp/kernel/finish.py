"""The finish: solve the KKT system of the binding set exactly, and mend that set where the rounds misjudged it.

It is a primal active-set method, so it also decides infeasibility and unboundedness. While a row is broken it minimises
the sum of the violations in place of the objective. As a rule it ends after one Newton step.
"""

import math

from portfolio.engine.qp.kernel.basis import (
    eliminate,
    factor_hessian,
    find_direction,
    is_flat,
    reduce_gradient,
    sort_by_room,
)
from portfolio.engine.qp.kernel.pricing import enter_segment, price, update_activity, update_product
from portfolio.engine.qp.kernel.state import Basis, Model, Point
from portfolio.engine.qp.kernel.vectors import (
    clip,
    compiled,
    dot,
    fill,
    gather,
    largest_size,
    shifted,
    sum_of_sizes,
    vectorised,
)
from portfolio.engine.qp.outcome import INFEASIBLE, ITERATION_LIMIT, SOLVED, UNBOUNDED

# Each is relative to the size of the terms that it is compared with.
ROUNDING = 1e-15
STATIONARY = 1e-14
ATTRACTIVE = 1e-13
BROKEN = 1e-13
FORGIVEN = 4e-12  # a conflict this small comes from rounding in the limits themselves
MOVING = 1e-12  # a slower rate does not block a step
NOTHING = -1  # otherwise a variable or member, or n plus a row


@compiled
def _restore_rows(model: Model, point: Point, basis: Basis, r: int, size: float) -> bool:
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
def _mark_broken_rows(model: Model, point: Point, basis: Basis, size: float) -> float:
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
def _load_gradient(model: Model, point: Point, basis: Basis, k: int, feasible: bool) -> None:
    if feasible:
        update_product(model, point)
    for a in range(k):
        i = point.members[a]
        total = point.slope[i] + point.qx[i]
        if not feasible:
            total = 0.0
            for j in range(model.m):
                total += point.y[j] * model.rows[j * model.n + i]
        basis.gradient[a] = total


@vectorised
def _risk_size(model: Model, point: Point) -> float:
    """With the root of Q's largest diagonal entry, this bounds the terms that are summed in Qx."""
    total = 0.0
    for i in range(model.n):
        total += math.sqrt(abs(point.diagonal[i])) * abs(point.x[i])
    return total


@compiled
def _first_block(model: Model, point: Point, basis: Basis, k: int) -> tuple[int, float, float]:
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
def _move(model: Model, point: Point, basis: Basis, k: int, step: float) -> None:
    for a in range(k):
        i = point.members[a]
        point.x[i] = clip(point.x[i] + step * basis.direction[a], point.left[i], point.right[i])


@compiled
def _bind_row(model: Model, basis: Basis, j: int, side: float) -> None:
    basis.side[j] = side
    basis.target[j] = model.row_upper[j] if side > 0.0 else model.row_lower[j]


@compiled
def _rest_member(point: Point, k: int, a: int, side: float) -> None:
    i = point.members[a]
    point.x[i] = point.right[i] if side > 0.0 else point.left[i]
    for later in range(a, k - 1):
        point.members[later] = point.members[later + 1]


@compiled
def _most_attractive(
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
def _forgive_rows(model: Model, point: Point, basis: Basis) -> None:
    for j in range(model.m):
        if basis.side[j] == 0.0:
            model.row_lower[j] = min(model.row_lower[j], point.activity[j])
            model.row_upper[j] = max(model.row_upper[j], point.activity[j])


@compiled
def _tidy(model: Model, point: Point, basis: Basis, k: int) -> None:
    """Put members that are within rounding of a breakpoint or zero on it, and clear multipliers whose sign is noise."""
    allowance = FORGIVEN
    for a in range(k):
        i = point.members[a]
        for place in (point.left[i], point.right[i], clip(0.0, point.left[i], point.right[i])):
            distance = abs(point.x[i] - place)
            if distance <= max(0.5 * allowance, ROUNDING):
                point.x[i], allowance = place, allowance - distance
                break
    for j in range(model.m):
        if basis.side[j] * point.y[j] < 0.0 and model.row_lower[j] < model.row_upper[j]:
            point.y[j] = 0.0


@compiled
def _guess_binding_rows(model: Model, point: Point, basis: Basis) -> None:
    fill(basis.side, 0.0, model.m)
    for j in range(model.m):
        if point.y[j] < 0.0 and model.row_lower[j] > -math.inf:
            _bind_row(model, basis, j, -1.0)
        elif (point.y[j] > 0.0 and model.row_upper[j] < math.inf) or model.row_lower[j] == model.row_upper[j]:
            _bind_row(model, basis, j, 1.0)


@compiled
def _clear_noise(basis: Basis, k: int, r: int, noise: float) -> bool:
    """Zero the entries of the reduced gradient that are rounding alone. Returns whether any is left."""
    left = False
    for a in range(r, k):
        if abs(basis.gradient[a]) > noise:
            left = True
        elif abs(basis.gradient[a]) < 0.1 * noise:
            basis.gradient[a] = 0.0
    return left


@compiled
def finish(model: Model, point: Point, basis: Basis, k: int, most_pivots: int) -> tuple[int, int]:
    """Returns the outcome and the number of pivots: steps, and changes to the binding set."""
    n = model.n
    linear_size = largest_size(model.c, n) + largest_size(
        shifted(model.weights, (model.m - model.plain_rows) * n), (model.distances + model.plain_rows - model.m) * n
    )
    deviation = math.sqrt(largest_size(point.diagonal, n))
    sort_by_room(point, basis, k)
    _guess_binding_rows(model, point, basis)
    factored = full_steps = stalls = 0
    released, caution = NOTHING, 1.0
    for pivots in range(most_pivots):
        update_activity(model, point)
        size = max(1.0, sum_of_sizes(point.x, n))
        r, reordered = eliminate(model, point, basis, k)
        factored = 0 if reordered else factored
        if not _restore_rows(model, point, basis, r, size):
            factored = 0
            continue
        violation = _mark_broken_rows(model, point, basis, size)
        feasible = violation == 0.0
        _load_gradient(model, point, basis, k, feasible)
        reduce_gradient(model, point, basis, k, r)
        terms = linear_size + deviation * _risk_size(model, point) + 1e-9 if feasible else 1.0
        terms += 0.02 * largest_size(point.y, model.m)

        if full_steps < 4 and _clear_noise(basis, k, r, STATIONARY * terms):
            if feasible:
                factor_hessian(model, point, basis, k, r, factored)
                factored = k - r
            find_direction(model, point, basis, k, r, feasible)
            block, step, side = _first_block(model, point, basis, k)
            length = largest_size(basis.direction, k)
            if feasible and min(1e-3 * step, 1.0) * length > 1e6 * size and is_flat(model, point, basis, k, r):
                return UNBOUNDED, pivots
            if block == NOTHING or (feasible and step > 1.0):
                _move(model, point, basis, k, 1.0 if feasible else 0.0)
                full_steps, stalls = full_steps + 1, 0
                continue
            _move(model, point, basis, k, step)
            full_steps, stalls = 0, 0 if step * length > BROKEN else stalls + 1
            # Blocked at once by what was just let go: its pull was noise.
            if stalls > 0 and released == (block if block >= n else point.members[block]):
                caution *= 2.0
            if block >= n:
                _bind_row(model, basis, block - n, side if point.y[block - n] == 0.0 else -side)
                factored = 0
            else:
                _rest_member(point, k, block, side)
                k, factored = k - 1, max(min(factored, block - r), 0)
            released = NOTHING
            continue

        released = _most_attractive(
            model, point, basis, k, caution * ATTRACTIVE * terms, feasible, stalls - 30 - model.m
        )
        full_steps = 0
        if released >= n:
            basis.side[released - n], factored = 0.0, 0
        elif released != NOTHING:
            enter_segment(model, point, released, point.pull[released])
            point.members[k] = released
            k += 1
        elif feasible or violation > FORGIVEN * size:
            _tidy(model, point, basis, k)
            return SOLVED if feasible else INFEASIBLE, pivots
        else:
            _forgive_rows(model, point, basis)
    return ITERATION_LIMIT, most_pivots
