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
from portfolio.engine.qp.kernel.pivots import (
    BROKEN,
    NOTHING,
    ROUNDING,
    bind_row,
    first_block,
    forgive_rows,
    guess_binding_rows,
    mark_broken_rows,
    most_attractive,
    move,
    rest_member,
    restore_rows,
    shrink_factor,
)
from portfolio.engine.qp.kernel.pricing import enter_segment, update_activity, update_product
from portfolio.engine.qp.kernel.state import Basis, Model, Point
from portfolio.engine.qp.kernel.vectors import clip, compiled, largest_size, shifted, sum_of_sizes, vectorised
from portfolio.engine.qp.outcome import INFEASIBLE, ITERATION_LIMIT, SOLVED, UNBOUNDED

# Each is relative to the size of the terms that it is compared with.
STATIONARY = 1e-14
ATTRACTIVE = 1e-13
FORGIVEN = 4e-12  # a conflict this small comes from rounding in the limits themselves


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
def _gradient_terms(model: Model, point: Point, feasible: bool) -> float:
    """A bound on the terms that are summed in the Lagrangian's gradient, and so the scale of its rounding."""
    n, limits, of_rows = model.n, model.m - model.plain_rows, 0.02 * largest_size(point.y, model.m)
    if not feasible:
        return 1.0 + of_rows
    risk = 0.0
    for i in range(n):
        risk += math.sqrt(abs(point.diagonal[i])) * abs(point.x[i])
    costs = largest_size(shifted(model.weights, limits * n), (model.distances - limits) * n)
    return largest_size(model.c, n) + costs + math.sqrt(largest_size(point.diagonal, n)) * risk + of_rows + 1e-9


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
def _snap(point: Point, k: int) -> tuple[int, float]:
    """Put members within rounding of a breakpoint or zero on it. Returns how many stay members, and the total move."""
    kept, moved = 0, 0.0
    for a in range(k):
        i = point.members[a]
        for place in (point.left[i], point.right[i], clip(0.0, point.left[i], point.right[i])):
            distance = abs(point.x[i] - place)
            if distance <= max(0.5 * (FORGIVEN - moved), ROUNDING):
                point.x[i], moved = place, moved + distance
                break
        point.members[kept] = i
        kept += point.left[i] < point.x[i] < point.right[i]
    return kept, moved


@compiled
def _clear_wrong_signs(model: Model, point: Point, basis: Basis) -> None:
    for j in range(model.m):
        if basis.side[j] * point.y[j] < 0.0 and model.row_lower[j] < model.row_upper[j]:
            point.y[j] = 0.0


@compiled
def _stop_at(
    model: Model, point: Point, basis: Basis, k: int, r: int, factored: int, block: int, side: float
) -> tuple[int, int]:
    """Bind the row or rest the member that ended a move. Returns how many members and factored rows are left."""
    if block >= model.n:
        bind_row(model, basis, block - model.n, side if point.y[block - model.n] == 0.0 else -side)
        return k, 0
    rest_member(point, k, block, side)
    return k - 1, shrink_factor(point, basis, factored, block - r)


@compiled
def finish(model: Model, point: Point, basis: Basis, k: int, most_pivots: int) -> tuple[int, int]:
    """Returns the outcome and the number of pivots: steps, and changes to the binding set."""
    n = model.n
    sort_by_room(point, basis, k)
    guess_binding_rows(model, point, basis)
    factored = full_steps = stalls = 0
    released, caution, snapped = NOTHING, 1.0, False
    for pivots in range(most_pivots):
        update_activity(model, point)
        size = max(1.0, sum_of_sizes(point.x, n))
        r, reordered = eliminate(model, point, basis, k)
        factored = 0 if reordered else factored
        if not restore_rows(model, point, basis, r, size):
            factored = 0
            continue
        violation = mark_broken_rows(model, point, basis, size)
        feasible = violation == 0.0
        _load_gradient(model, point, basis, k, feasible)
        reduce_gradient(model, point, basis, k, r)
        terms = _gradient_terms(model, point, feasible)

        # Move the members, for as long as they are not stationary.
        if full_steps < 4 and _clear_noise(basis, k, r, STATIONARY * terms):
            if feasible:
                factor_hessian(model, point, basis, k, r, factored)
                factored = k - r
            find_direction(model, point, basis, k, r, feasible)
            block, step, side = first_block(model, point, basis, k)
            length = largest_size(basis.direction, k)
            if feasible and min(1e-3 * step, 1.0) * length > 1e6 * size and is_flat(model, point, basis, k, r):
                return UNBOUNDED, pivots
            if block == NOTHING or (feasible and step > 1.0):
                move(model, point, basis, k, 1.0 if feasible else 0.0)
                full_steps, stalls = full_steps + 1, 0
                continue
            move(model, point, basis, k, step)
            full_steps, stalls = 0, 0 if step * length > BROKEN else stalls + 1
            if stalls > 0 and released == (block if block >= n else point.members[block]):
                caution *= 2.0  # blocked at once by what was just let go: its pull was noise
            k, factored = _stop_at(model, point, basis, k, r, factored, block, side)
            released = NOTHING
            continue

        # Then let go of a row or a variable, or end.
        least, shuffle, full_steps = caution * ATTRACTIVE * terms, stalls - 30 - model.m, 0
        released = most_attractive(model, point, basis, k, least, feasible, shuffle)
        if released >= n:
            basis.side[released - n], factored = 0.0, 0
        elif released != NOTHING:
            enter_segment(model, point, released, point.pull[released])
            point.members[k] = released
            k += 1
        elif not feasible and violation <= FORGIVEN * size:
            forgive_rows(model, point, basis)
        else:
            k, moved = _snap(point, k)
            if snapped or not feasible or moved <= BROKEN:
                _clear_wrong_signs(model, point, basis)
                return SOLVED if feasible else INFEASIBLE, pivots
            snapped, factored = True, 0  # once, let the others make up for the snap
    return ITERATION_LIMIT, most_pivots
