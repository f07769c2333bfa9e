"""The penalty rounds: a method of multipliers on a working set that grows by pricing.

They end when they know which bounds and rows bind; the digits are left to the finish.
"""

import math

from portfolio.engine.qp.kernel.conjugate import minimise_round
from portfolio.engine.qp.kernel.pricing import enter_segment, price, update_activity, update_product
from portfolio.engine.qp.kernel.state import Model, Point, Subproblem
from portfolio.engine.qp.kernel.vectors import clip, compiled, gather, multiply, shifted, sum_of_sizes, triangle_row

FIRST_PENALTY = 3.0
PENALTY_GROWTH = 4.0
LARGEST_PENALTY = 1e4
LEAST_ENTRANTS = 8
LOOSE, TIGHT = 0.1, 0.03  # the fall of the gradient in a round, while variables enter and once none does
DROPPING_ROUNDS = 20  # later the set only grows, so that it cannot cycle
MOST_ROUNDS = 60
MOST_SETTLING_ROUNDS = 4
LEAST_CURVATURE, LEAST_PROXIMAL = 0.3, 0.01  # σ makes up Q's mean diagonal to the first, and is at least the second


@compiled
def _load_round(model: Model, point: Point, sub: Subproblem, k: int, t: float, proximal: float, regather: bool) -> None:
    n, members = model.n, point.members
    if regather:
        for a in range(k):
            row = triangle_row(point.triangle, a)
            gather(row, shifted(model.matrix, members[a] * n), members, a)
            multiply(row, model.factor, a)
            row[a] = point.diagonal[members[a]] + proximal
            sub.diagonal[a] = 0.5 * point.diagonal[members[a]] + proximal
        for j in range(model.m):
            gather(shifted(sub.rows, j * k), shifted(model.rows, j * n), members, k)
    for a in range(k):
        i = members[a]
        sub.value[a] = point.x[i] + sub.z[a] / t
        sub.low[a], sub.high[a] = point.left[i], point.right[i]
        sub.smooth[a] = point.slope[i] + point.qx[i]
    for j in range(model.m):
        sub.value[k + j] = point.activity[j] + point.y[j] / t
        sub.low[k + j], sub.high[k + j] = model.row_lower[j], model.row_upper[j]


@compiled
def _update_multipliers(model: Model, point: Point, sub: Subproblem, k: int, t: float) -> tuple[int, float]:
    """Take over a round's answer. Returns how many terms began or ceased to bind, and the violation."""
    changes, violation = 0, 0.0
    for a in range(k + model.m):
        multiplier = shifted(sub.z, a) if a < k else shifted(point.y, a - k)
        value = shifted(point.x, point.members[a]) if a < k else shifted(point.activity, a - k)
        updated = t * sub.excess[a]
        changes += (updated != 0.0) != (multiplier[0] != 0.0)
        violation = max(violation, abs(updated - multiplier[0]) / t)
        value[0] = sub.value[a] - multiplier[0] / t
        multiplier[0] = updated
    return changes, violation


@compiled
def _rest(model: Model, point: Point, i: int, place: float) -> None:
    for j in range(model.m):
        point.activity[j] += model.rows[j * model.n + i] * (place - point.x[i])
    point.x[i] = place


@compiled
def _drop_pressed(model: Model, point: Point, sub: Subproblem, k: int, least_pressure: float, kinks_only: bool) -> int:
    """Put members that press against an end of their segment to rest there. Returns the number that stay."""
    kept = 0
    for a in range(k):
        i = point.members[a]
        end = point.right[i] if sub.z[a] > 0.0 else point.left[i]
        if abs(sub.z[a]) > least_pressure and not (kinks_only and not model.lower[i] < end < model.upper[i]):
            _rest(model, point, i, end)
        else:
            point.members[kept], sub.z[kept] = i, sub.z[a]
            kept += 1
    return kept


@compiled
def _admit(model: Model, point: Point, sub: Subproblem, k: int, quota: int, least_pull: float, reach: float) -> int:
    """Add up to `quota` variables, those first that gain most from a move of size `reach`. Returns how many."""
    chosen, gains, count = shifted(point.members, k), sub.curved, 0
    for i in range(model.n):
        if abs(point.pull[i]) > least_pull:
            gain = abs(point.pull[i]) - 0.5 * reach * point.diagonal[i]
            if count < quota or gain > gains[count - 1]:
                count = min(count + 1, quota)
                place = count - 1
                while place > 0 and gains[place - 1] < gain:
                    gains[place], chosen[place] = gains[place - 1], chosen[place - 1]
                    place -= 1
                gains[place], chosen[place] = gain, i
    for a in range(count):
        enter_segment(model, point, chosen[a], point.pull[chosen[a]])
        sub.z[k + a] = 0.0
    return count


@compiled
def _first_quota(model: Model, point: Point) -> int:
    """Enough variables to make up the rows' shortfall, were each to move as far as the average one can."""
    room = shortfall = 0.0
    for i in range(model.n):
        room += min(model.upper[i] - model.lower[i], 1e6) / model.n
    for j in range(model.m):
        shortfall = max(shortfall, abs(_row_excess(model, point, j)))
    needed = shortfall / room
    return LEAST_ENTRANTS + (int(needed) if needed < model.n else model.n)


@compiled
def _row_excess(model: Model, point: Point, j: int) -> float:
    return point.activity[j] - clip(point.activity[j], model.row_lower[j], model.row_upper[j])


@compiled
def run_rounds(
    model: Model, point: Point, sub: Subproblem, k: int, warm: bool, most_steps: int, hestenes_stiefel: bool
) -> tuple[int, int, int]:
    """Returns the number of members, all strictly inside their segments, and the steps and rounds taken."""
    t, quota = FIRST_PENALTY, _first_quota(model, point)
    proximal = max(LEAST_PROXIMAL, LEAST_CURVATURE - sum_of_sizes(point.diagonal, model.n) / model.n)
    for a in range(k):
        sub.z[a] = 0.0
    if not warm:
        for j in range(model.m):
            point.y[j] = t * _row_excess(model, point, j)
    price(model, point, k, 1.0)
    entered = _admit(model, point, sub, k, quota, 1e-9, 1.0 / quota)
    steps = rounds = settling = 0
    regather = True
    while rounds < MOST_ROUNDS and settling < MOST_SETTLING_ROUNDS and steps < most_steps:
        k += entered
        _load_round(model, point, sub, k, t, proximal, regather)
        growing = 8 * entered > k or rounds == 0
        allowed = min(most_steps - steps, 12 + k // 32)
        steps += minimise_round(point, sub, k, model.m, t, LOOSE if growing else TIGHT, allowed, hestenes_stiefel)
        rounds += 1
        changes, violation = _update_multipliers(model, point, sub, k, t)
        before = k
        # A member held by a kink must always be let go, or it could never cross to the other side.
        k = _drop_pressed(
            model, point, sub, k, 0.0 if growing and rounds < 7 else 0.3 * t * violation, rounds > DROPPING_ROUNDS
        )
        update_product(model, point)
        price(model, point, k, 1.0)
        quota = max(LEAST_ENTRANTS, k // 2, entered + entered // 2 if entered == quota else 0)
        entered = _admit(model, point, sub, k, quota, 1e-9, 0.0)
        regather = entered > 0 or k < before
        if entered == 0:
            if changes == 0 or not math.isfinite(violation):
                break
            t = min(PENALTY_GROWTH * t, LARGEST_PENALTY)
            settling += 1
        entered = entered if rounds < MOST_ROUNDS and steps < most_steps else 0
    for a in range(k):
        i = point.members[a]
        point.x[i] = clip(point.x[i], point.left[i], point.right[i])
        if not point.left[i] < point.x[i] < point.right[i] and sub.z[a] == 0.0:
            sub.z[a] = 1.0 if point.x[i] == point.right[i] else -1.0
    k = _drop_pressed(model, point, sub, k, 0.0, False)
    update_activity(model, point)
    return k, steps, rounds
