"""Judge any method's answer from x, the multipliers y and the data alone, in plain NumPy.

By convexity f(z) ≥ f(x) + ∇f(x)ᵀ(z − x), and a feasible z only lowers that when yᵀ(Az − limits) is added. What is left
is a sum of terms in one variable each, whose least value over the bounds is a lower bound on the optimum. The gap is
f(x) less that bound. It is valid for any y, so a solver's mistake can only make it larger.

A small solve is mostly NumPy's overhead, of which `dot`, `take` and `argmin` have less than `@`, indexing and `min`.
"""

import math

import numpy as np

from portfolio.engine.qp.problem import Array, Certificate, QuadraticProgram, QuadraticResult, Status

GAP_TOLERANCE = 1e-9  # relative to the gradient's terms times the size of x
VIOLATION_TOLERANCE = 1e-10  # relative to a row's largest coefficient times the size of x
# Rounding in the gradient times an infinite bound would be an infinite gap. So the gap covers each variable out to this
# many times the size of x; by convexity a point k times further out can be better by at most k times the gap.
REACH = 100.0


def certify(program: QuadraticProgram, x: Array, multipliers: Array) -> Certificate:
    """The gap and violation of x, and whether they are small enough to call it optimal."""
    return assess(program, x, multipliers).certificate


def assess(
    program: QuadraticProgram,
    x: Array,
    multipliers: Array,
    *,
    stopped: Status = "not-certified",
    steps: int = 0,
    rounds: int = 0,
) -> QuadraticResult:
    """A method's answer with its certificate. `stopped` is the status if it is not optimal; "infeasible" is checked."""
    size = max(1.0, float(np.abs(x).sum()))
    qx = _product(program, x)
    objective = float(program.linear.dot(x)) + 0.5 * float(qx.dot(x)) + (program.costs(x) if program.costs else 0.0)
    y, slack, violation, feasible = _judge_rows(program, x, multipliers, size)
    reduced = y[: len(program.rows)].dot(program.rows)
    reduced += program.linear
    reduced += qx
    room = np.empty((2, len(x)))
    below, above = np.subtract(x, program.lower, room[0]), np.subtract(program.upper, x, room[1])
    outside = max(-room.item(room.argmin()), 0.0)
    np.minimum(room, REACH * size, out=room)
    rates = _distance_rates(program, y, with_costs=True) if program.costs or program.distance_limits else []
    gap = slack + _largest_fall(program, x, reduced, rates, below, above)

    if not math.isfinite(gap + outside + violation + objective):
        gap, feasible = math.inf, False
    if feasible and outside <= VIOLATION_TOLERANCE * size and _is_negligible(gap, program, objective, qx, size):
        stopped = "optimal"
    elif stopped == "optimal" or (stopped == "infeasible" and not proves_infeasible(program, y)):
        stopped = "not-certified"
    certificate = Certificate(stopped, max(gap, 0.0), max(violation, outside))
    return QuadraticResult(x, objective, y, _bound_multipliers(program, x, reduced, rates), certificate, steps, rounds)


def proves_infeasible(program: QuadraticProgram, y: Array) -> bool:
    """Farkas's test: weighted by y, the rows exceed their limits everywhere within the bounds."""
    if (program.lower > program.upper).any():
        return True
    x = np.clip(0.0, program.lower, program.upper)
    y, slack, _, _ = _judge_rows(program, x, y, 1.0)
    plain = y[: len(program.rows)]
    rates = _distance_rates(program, y, with_costs=False)
    terms = np.abs(plain) @ np.abs(program.rows) + sum(rates)
    # Towards an infinite bound the slope must not fall. One that is zero but for rounding counts as level.
    reduced, kinks = plain @ program.rows, sum(rates) + 1e-11 * terms.max()
    if ((reduced > kinks) & np.isinf(program.lower)).any() or ((-reduced > kinks) & np.isinf(program.upper)).any():
        return False
    furthest = 1.0 + max((float(np.abs(x - distance.centre).max()) for distance in program.distances), default=0.0)
    below, above = (np.where(np.isinf(room), furthest, room) for room in (x - program.lower, program.upper - x))
    return -slack - _largest_fall(program, x, reduced, rates, below, above) > 1e-14 * terms.max()


def symmetric_product(matrix: Array, x: Array) -> Array:
    """`matrix @ x`, from the rows of the entries of x that are not zero where those are few."""
    if len(x) > 64 and 4 * len(held := x.astype(bool).nonzero()[0]) < len(x):
        return x[held].dot(matrix.take(held, 0))
    return x.dot(matrix)


def _product(program: QuadraticProgram, x: Array) -> Array:
    qx = symmetric_product(program.matrix, x)
    qx *= program.curvature
    return qx + program.ridge * x if program.ridge else qx


def _judge_rows(program: QuadraticProgram, x: Array, y: Array, size: float) -> tuple[Array, float, float, bool]:
    """y without entries that point at an infinite limit; yᵀ(limits − Ax); the violation; and whether that is small."""
    values, lows, highs = program.rows.dot(x).tolist(), program.row_lower.tolist(), program.row_upper.tolist()
    for distance, ceiling in program.distance_limits:
        values.append(distance(x))
        lows.append(-math.inf)
        highs.append(ceiling)
    slack, violation, feasible = 0.0, 0.0, True
    for j, (value, low, high, multiplier) in enumerate(zip(values, lows, highs, y.tolist(), strict=True)):
        if multiplier != 0.0:
            limit = high if multiplier > 0.0 else low
            if math.isinf(limit):
                y = np.where(np.arange(len(y)) == j, 0.0, y)
            else:
                slack += multiplier * (limit - value)
        if not low <= value <= high:
            excess = max(low - value, value - high)
            violation = max(violation, excess)
            # |value| is at most the largest coefficient times the size, and is already at hand.
            if not excess <= VIOLATION_TOLERANCE * abs(value):
                feasible &= excess <= VIOLATION_TOLERANCE * size * _largest_coefficient(program, j)
    return y, slack, violation, feasible


def _largest_coefficient(program: QuadraticProgram, j: int) -> float:
    plain = len(program.rows)
    row = program.rows[j] if j < plain else program.distance_limits[j - plain][0].weights
    return float(np.abs(row).max()) or 1.0  # an empty row has no scale of its own


def _distance_rates(program: QuadraticProgram, y: Array, *, with_costs: bool) -> list[Array]:
    """The weight of each |xᵢ − centreᵢ| in the Lagrangian, in the order of `program.distances`."""
    rates = [y[j] * distance.weights for j, (distance, _) in enumerate(program.distance_limits, len(program.rows))]
    return [*rates, program.costs.weights] if with_costs and program.costs else rates


def _largest_fall(
    program: QuadraticProgram, x: Array, reduced: Array, rates: list[Array], below: Array, above: Array
) -> float:
    """How far the linearised Lagrangian can fall. Each variable's term is least at an end or at a centre."""
    if not rates:
        return float(np.maximum(reduced, 0.0).dot(below) - np.minimum(reduced, 0.0).dot(above))
    offsets = [x - distance.centre for distance in program.distances]
    moves = np.array([-below, above, *(np.minimum(np.maximum(-offset, -below), above) for offset in offsets)])
    rise = reduced * moves
    for rate, offset in zip(rates, offsets, strict=False):
        rise += rate * (np.abs(offset + moves) - np.abs(offset))
    return -float(rise.min(axis=0).sum())


def _is_negligible(gap: float, program: QuadraticProgram, objective: float, qx: Array, size: float) -> bool:
    if gap <= 0.1 * GAP_TOLERANCE * abs(objective):  # the usual case, which needs no pass over the data
        return True
    terms = np.abs(program.linear).max() + np.abs(qx).max() + (program.costs.weights.max() if program.costs else 0.0)
    # Where the best portfolio has no risk, Qx is rounding alone and says nothing about the size of its terms.
    terms += 1e-2 * size * (program.curvature * program.matrix.diagonal().mean() + program.ridge)
    return bool(gap <= GAP_TOLERANCE * terms * size)


def _bound_multipliers(program: QuadraticProgram, x: Array, reduced: Array, rates: list[Array]) -> Array:
    """What remains of the Lagrangian's slope, after a kink at x has taken up all that it can."""
    if not rates:
        return -reduced
    slope, kink = reduced.copy(), np.zeros(len(x))
    for rate, distance in zip(rates, program.distances, strict=True):
        side = np.sign(x - distance.centre)
        slope += rate * side
        kink += rate * (side == 0.0)
    return np.minimum(np.maximum(slope, -kink), kink) - slope
