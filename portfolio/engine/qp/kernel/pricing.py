"""The whole problem as seen from the working set: Qx, the rows' values, segments, and who wants to move."""

from portfolio.engine.qp.kernel.state import Model, Point
from portfolio.engine.qp.kernel.vectors import add_multiple, compiled, copy, dot, fill, shifted, vectorised


@compiled
def update_product(model: Model, point: Point) -> None:
    """Bring Qx up to date from the rows of Q that matter: afresh where that is no dearer, so errors do not add up."""
    n, x = model.n, point.x
    held = changed = 0
    for i in range(n):
        held += x[i] != 0.0
        changed += x[i] != point.multiplied[i]
    if changed > 0 and held <= changed + changed // 2:
        fill(point.qx, 0.0, n)
        fill(point.multiplied, 0.0, n)
    for i in range(n):
        change = x[i] - point.multiplied[i]
        if change != 0.0:
            if model.factor != 0.0:
                add_multiple(point.qx, model.factor * change, shifted(model.matrix, i * n), n)
            point.qx[i] += model.ridge * change
            point.multiplied[i] = x[i]


@vectorised
def update_activity(model: Model, point: Point) -> None:
    n = model.n
    for j in range(model.plain_rows):
        point.activity[j] = dot(shifted(model.rows, j * n), point.x, n)
    for d in range(model.m - model.plain_rows):
        total = 0.0
        for i in range(n):
            total += model.weights[d * n + i] * abs(point.x[i] - model.centres[d * n + i])
        point.activity[model.plain_rows + d] = total


@compiled
def on_breakpoint(model: Model, i: int, value: float) -> bool:
    found = value <= model.lower[i] or value >= model.upper[i]
    for d in range(model.distances):
        found |= value == model.centres[d * model.n + i] and model.weights[d * model.n + i] > 0.0
    return found


@compiled
def enter_segment(model: Model, point: Point, i: int, way: float) -> None:
    """Give variable i the segment that it moves into when it leaves its place in the direction of `way`."""
    n, here = model.n, point.x[i]
    left, right, slope = model.lower[i], model.upper[i], model.c[i]
    for d in range(model.distances):
        weight, centre = model.weights[d * n + i], model.centres[d * n + i]
        above = here > centre or (here == centre and way > 0.0)
        if weight > 0.0 and above:
            left = max(left, centre)
        elif weight > 0.0:
            right = min(right, centre)
        if model.plain_rows + d < model.m:
            model.rows[(model.plain_rows + d) * n + i] = weight if above else -weight
        else:
            slope += weight if above else -weight
    point.left[i], point.right[i], point.slope[i] = left, right, slope


@compiled
def _add_distance(model: Model, point: Point, d: int, multiplier: float) -> None:
    for i in range(model.n):
        rate = multiplier * model.weights[d * model.n + i]
        offset = point.x[i] - model.centres[d * model.n + i]
        point.pull[i] += rate * ((offset > 0.0) - (offset < 0.0))
        point.kink[i] += rate * (offset == 0.0)


@compiled
def price(model: Model, point: Point, k: int, objective: float) -> None:
    """Fill in `pull`. The weight `objective` is 1, or 0 while only feasibility counts."""
    n, pull, kink = model.n, point.pull, point.kink
    copy(pull, point.qx, n)
    for i in range(n):
        pull[i] = objective * (pull[i] + model.c[i])
    fill(kink, 0.0, n)
    for j in range(model.plain_rows):
        if point.y[j] != 0.0:
            add_multiple(pull, point.y[j], shifted(model.rows, j * n), n)
    for d in range(model.distances):
        j = model.plain_rows + d
        _add_distance(model, point, d, max(point.y[j], 0.0) if j < model.m else objective)
    for i in range(n):
        up = (-pull[i] - kink[i]) * (point.x[i] < model.upper[i])
        down = (pull[i] - kink[i]) * (point.x[i] > model.lower[i])
        pull[i] = (up if up > 0.0 else 0.0) - (down if down > 0.0 else 0.0)
    for a in range(k):
        pull[point.members[a]] = 0.0
