"""The finish's linear algebra: eliminate the binding rows, then take Newton's step in what remains.

The first r members are *basic*: the binding rows fix them, given the others. Members are kept in order of falling room,
so the basic ones are the least likely to leave, which would cost the whole factor.
"""

from portfolio.engine.qp.kernel.state import Basis, Model, Point
from portfolio.engine.qp.kernel.triangles import extend_cholesky, solve_cholesky
from portfolio.engine.qp.kernel.vectors import (
    add_multiple,
    compiled,
    copy,
    dot,
    fill,
    gather,
    largest_size,
    multiply,
    shifted,
    triangle_row,
)

DEPENDENT = 1e-13  # a row with no larger entry left follows from the rows before it
DAMPING = 1e-12  # σ, relative to Q's diagonal: a flat direction becomes a very long step, which a bound then ends


@compiled
def sort_by_room(point: Point, basis: Basis, k: int) -> None:
    rooms, members = basis.scratch, point.members
    for a in range(k):
        i, place = members[a], a
        room = min(point.x[i] - point.left[i], point.right[i] - point.x[i])
        while place > 0 and rooms[place - 1] < room:
            rooms[place], members[place] = rooms[place - 1], members[place - 1]
            place -= 1
        rooms[place], members[place] = room, i


@compiled
def _subtract_row(model: Model, basis: Basis, k: int, r: int, target: int, source: int) -> None:
    """Clear column `source` in row `target` of the tableau."""
    n, m = model.n, model.m
    factor = -basis.tableau[target * n + source]
    if factor != 0.0:
        add_multiple(shifted(basis.tableau, target * n), factor, shifted(basis.tableau, source * n), k)
        add_multiple(shifted(basis.inverse, target * m), factor, shifted(basis.inverse, source * m), r + 1)


@compiled
def eliminate(model: Model, point: Point, basis: Basis, k: int) -> tuple[int, bool]:
    """Gauss–Jordan on the binding rows, releasing dependent ones. Returns r, and whether members changed places."""
    n, m, members = model.n, model.m, point.members
    r, reordered = 0, False
    for j in range(m):
        if basis.side[j] == 0.0:
            continue
        row, inverse_row = shifted(basis.tableau, r * n), shifted(basis.inverse, r * m)
        gather(row, shifted(model.rows, j * n), members, k)
        fill(inverse_row, 0.0, m)
        inverse_row[r] = 1.0
        for b in range(r):
            _subtract_row(model, basis, k, r, r, b)
        largest = largest_size(shifted(row, r), k - r)
        if not largest > DEPENDENT * largest_size(inverse_row, r + 1):
            basis.side[j], reordered = 0.0, True
            continue
        pivot = r
        while not abs(row[pivot]) >= 0.1 * largest:
            pivot += 1
        if pivot != r:
            reordered = True
            members[r], members[pivot] = members[pivot], members[r]
            for b in range(r + 1):
                other = shifted(basis.tableau, b * n)
                other[r], other[pivot] = other[pivot], other[r]
        multiply(inverse_row, 1.0 / row[r], r + 1)
        multiply(row, 1.0 / row[r], k)
        row[r] = 1.0
        for b in range(r):
            _subtract_row(model, basis, k, r, b, r)
        basis.binding[r] = j
        r += 1
    return r, reordered


@compiled
def reduce_gradient(model: Model, point: Point, basis: Basis, k: int, r: int) -> None:
    """Set the binding rows' multipliers so that the basic members' gradient vanishes, and reduce the others'."""
    for b in range(r):
        weight = -basis.gradient[b]
        add_multiple(shifted(basis.gradient, r), weight, shifted(basis.tableau, b * model.n + r), k - r)
        for other in range(r):
            point.y[basis.binding[other]] += weight * basis.inverse[b * model.m + other]


@compiled
def _damping(model: Model, point: Point, basis: Basis, r: int, a: int) -> float:
    size = point.diagonal[point.members[a]]
    for b in range(r):
        entry = basis.tableau[b * model.n + a]
        size += entry * entry * point.diagonal[point.members[b]]
    return DAMPING * size + 1e-30


@compiled
def factor_hessian(model: Model, point: Point, basis: Basis, k: int, r: int, done: int) -> None:
    """Factor ZᵀQZ + σI = Q_other − TᵀU − UᵀT + σI, with U = Q_basic,other − ½ Q_basic T, past its first `done` rows."""
    n, members, first = model.n, point.members, r + done
    if first == k:
        return
    for b in range(r):
        source, coupling = shifted(model.matrix, members[b] * n), shifted(basis.coupling, b * n + r)
        gather(coupling, source, shifted(members, r), k - r)
        multiply(coupling, model.factor, k - r)
        for other in range(r):
            entry = model.factor * source[members[other]] + model.ridge * (other == b)
            add_multiple(coupling, -0.5 * entry, shifted(basis.tableau, other * n + r), k - r)
    for a in range(first, k):
        row, length = triangle_row(point.triangle, a - r), a - r + 1
        gather(row, shifted(model.matrix, members[a] * n), shifted(members, r), length)
        multiply(row, model.factor, length)
        for b in range(r):
            add_multiple(row, -basis.tableau[b * n + a], shifted(basis.coupling, b * n + r), length)
            add_multiple(row, -basis.coupling[b * n + a], shifted(basis.tableau, b * n + r), length)
        row[a - r] += model.ridge + _damping(model, point, basis, r, a)
    extend_cholesky(point.triangle, done, k - r)


@compiled
def find_direction(model: Model, point: Point, basis: Basis, k: int, r: int, newton: bool) -> None:
    """Newton's direction or the steepest one for the other members; the basic ones keep the binding rows true."""
    free = shifted(basis.direction, r)
    copy(free, shifted(basis.gradient, r), k - r)
    multiply(free, -1.0, k - r)
    if newton:
        solve_cholesky(point.triangle, free, k - r)
    for b in range(r):
        basis.direction[b] = -dot(shifted(basis.tableau, b * model.n + r), free, k - r)


@compiled
def is_flat(model: Model, point: Point, basis: Basis, k: int, r: int) -> bool:
    """Whether only the damping limits the length of Newton's direction."""
    damped = 0.0
    for a in range(r, k):
        damped += _damping(model, point, basis, r, a) * basis.direction[a] * basis.direction[a]
    return damped > -0.9 * dot(shifted(basis.gradient, r), shifted(basis.direction, r), k - r)
