"""Conditional value at risk over the past periods, as Rockafellar and Uryasev's linear program, solved by HiGHS.

Its variables are the weights x, the value at risk, each period's loss beyond that, and |x − centre| for each distance.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from portfolio.allocation.benchmark import complete_periods
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.objectives import MeanCVaR, MinCVaR
from portfolio.allocation.rules import breaches
from portfolio.allocation.tradeoff import LIMIT_TOLERANCE, Answer, Tradeoff, Unsolved
from portfolio.engine.qp.certificate import assess
from portfolio.engine.qp.problem import Array, Certificate, Distance, Status
from portfolio.errors import InputError

FAILURES: dict[int, Status] = {1: "iteration-limit", 2: "infeasible", 3: "unbounded"}
HIGHS_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
# HiGHS takes no tighter tolerance, and the certificate adds up what it leaves over all the variables.
OBJECTIVE_SIZE = 1e3
LARGE = 50_000  # past returns


def tail_mean(losses: Array, confidence: float) -> float:
    """The mean of the worst 1 − `confidence` of the losses; the one on the boundary counts in part."""
    count = (1 - confidence) * len(losses)
    return float(np.sort(losses)[::-1] @ np.clip(count - np.arange(len(losses)), 0, 1)) / count


def tail_boundary(losses: Array, x: Array, confidence: float) -> Array:
    """The rows of `losses` that tie for the last place in the tail of x, where CVaR has a kink."""
    totals, count = losses @ x, (1 - confidence) * len(losses)
    ranked, tolerance = np.sort(totals)[::-1], 1e-9 * _typical_loss(losses)
    inside, outside = ranked[max(math.ceil(count - 1e-9) - 1, 0)], ranked[min(int(count + 1e-9), len(ranked) - 1)]
    return losses[(totals >= inside - tolerance) & (totals <= outside + tolerance)]


def past_losses(mandate: Mandate, warnings: list[str]) -> tuple[Array, float]:
    """Each complete period's loss on each asset beyond that on cash, and the loss on cash."""
    moments = mandate.moments
    complete = complete_periods(moments, "CVaR", warnings)
    assert moments.scenarios is not None
    interest = mandate.risk_free / (moments.periods_per_year or 1.0)
    return interest - moments.scenarios[complete], -interest


def least_tail_risk(tradeoff: Tradeoff, objective: MinCVaR | MeanCVaR) -> Answer:
    mandate = tradeoff.mandate
    if mandate.max_tracking_error < math.inf:
        raise InputError(f"{objective.kind} is a linear program, so it cannot be combined with max_tracking_error")
    if (method := tradeoff.solver.method) != "penalty-cg":
        raise InputError(f"{objective.kind} is solved by HiGHS, so it cannot be combined with solver.method {method!r}")
    losses, cash_loss = past_losses(mandate, mandate.warnings)
    if (1 - objective.confidence) * len(losses) < 1 - 1e-9:
        mandate.warnings.append(f"with {len(losses)} past periods, CVaR at this confidence is just the worst of them")
    reward, tail, floor = 0.0, 1.0, None
    if isinstance(objective, MeanCVaR):
        reward = 1 - objective.risk_aversion
        tail = objective.risk_aversion * (mandate.moments.periods_per_year or 1.0) ** 0.5
    elif objective.target is not None:
        floor = objective.target - mandate.risk_free
    answer = _certify(tradeoff, _solve(mandate, losses, objective.confidence, reward, tail, floor), losses, floor)
    answer.loss += tail * cash_loss - reward * mandate.risk_free
    return answer


@dataclass(frozen=True)
class _Optimum:
    """Minimises −reward · gain + tail · CVaR. `stress` is the weight that the dual gives each period's loss."""

    x: Array
    reward: float
    tail: float
    confidence: float
    stress: Array
    multipliers: Array
    floor_price: float


@dataclass
class _Inequalities:
    """Rows of A z ≤ b, built from blocks that are keyed by their group of variables."""

    widths: list[int]
    blocks: list[list[Any]] = field(default_factory=list)
    ceilings: list[Array] = field(default_factory=list)

    def add(self, parts: dict[int, Any], ceiling: Any) -> slice:
        from scipy.sparse import csr_array

        ceiling, first = np.atleast_1d(ceiling), sum(map(len, self.ceilings))
        self.blocks.append([csr_array(parts.get(at, (len(ceiling), width))) for at, width in enumerate(self.widths)])
        self.ceilings.append(ceiling)
        return slice(first, first + len(ceiling))


def _solve(
    mandate: Mandate, losses: Array, confidence: float, reward: float, tail: float, floor: float | None
) -> _Optimum:
    from scipy.optimize import linprog
    from scipy.sparse import block_array, eye_array

    periods, size = losses.shape
    distances = [distance for distance, _ in mandate.distance_limits]
    if mandate.costs is not None:
        distances.append(Distance(mandate.costs.distance.weights / mandate.costs.years, mandate.costs.distance.centre))
    # HiGHS's tolerances are absolute, so losses, returns and limits are brought to a size of about 1.
    loss_unit, return_unit = _typical_loss(losses), mandate.typical_return
    unit = (tail * loss_unit + reward * return_unit) / OBJECTIVE_SIZE
    rows = _Inequalities([size, 1, periods, *[size] * len(distances)])
    beyond = rows.add({0: losses / loss_unit, 1: -np.ones((periods, 1)), 2: -eye_array(periods)}, np.zeros(periods))
    capped, floored = np.isfinite(mandate.row_upper), np.isfinite(mandate.row_lower)
    row_units = np.where(mandate.rows.any(axis=1), np.abs(mandate.rows).max(axis=1), 1.0)
    scaled = mandate.rows / row_units[:, None]
    above = rows.add({0: scaled[capped]}, (mandate.row_upper / row_units)[capped])
    below = rows.add({0: -scaled[floored]}, -(mandate.row_lower / row_units)[floored])
    for group, distance in enumerate(distances, 3):
        for sign in (1, -1):
            rows.add({0: sign * eye_array(size), group: -eye_array(size)}, sign * distance.centre)
    within = [
        rows.add({group: distance.weights[None]}, limit)
        for group, (distance, limit) in enumerate(mandate.distance_limits, 3)
    ]
    shortfall = [np.zeros(width) for width in rows.widths]
    shortfall[0] = -mandate.excess
    forced = 0.0
    if mandate.costs is not None:
        shortfall[-1], forced = distances[-1].weights, mandate.costs.forced / mandate.costs.years
    if floor is not None:
        rows.add({at: part[None] / return_unit for at, part in enumerate(shortfall)}, -(floor + forced) / return_unit)

    cap = 1 / ((1 - confidence) * periods)
    prices = reward * np.concatenate(shortfall)
    prices[size : size + 1 + periods] = tail * loss_unit * np.append(1.0, np.full(periods, cap))
    bounds = np.tile([0.0, np.inf], (len(prices), 1))
    bounds[:size, 0], bounds[:size, 1], bounds[size, 0] = mandate.lower, mandate.upper, -np.inf
    # With short positions most assets are held, and the simplex method takes several times as long to find them.
    method = "highs-ipm" if losses.size > LARGE and mandate.lower.min() < 0 else "highs"
    matrix, ceilings = block_array(rows.blocks), np.concatenate(rows.ceilings)
    found = linprog(prices / unit, matrix, ceilings, bounds=bounds, method=method, options=HIGHS_OPTIONS)
    if found.status:
        raise Unsolved(FAILURES.get(found.status, "not-certified"))

    duals = -unit * found.ineqlin.marginals
    multipliers = np.zeros(len(mandate.rows))
    multipliers[capped] += duals[above]
    multipliers[floored] -= duals[below]
    stress = duals[beyond] / (tail * loss_unit) if tail else np.zeros(periods)
    return _Optimum(
        _snapped(found.x[:size], mandate, distances),
        reward,
        tail,
        confidence,
        _admissible(stress, cap),
        np.concatenate([multipliers / row_units, *(duals[row] for row in within)]),
        0.0 if floor is None else max(float(duals[-1]) / return_unit, 0.0),
    )


def _admissible(stress: Array, cap: float) -> Array:
    """Weights between 0 and `cap` that add up to 1, as they must for the certificate's bound to hold."""
    stress = stress.clip(0, cap)
    total, headroom = stress.sum(), cap - stress
    return stress / total if total >= 1 else stress + headroom * ((1 - total) / headroom.sum())


def _typical_loss(losses: Array) -> float:
    return float(np.abs(losses).mean()) or 1.0


def _snapped(x: Array, mandate: Mandate, distances: list[Distance]) -> Array:
    """A weight within rounding of a bound or of the present holding sits exactly on it."""
    for resting in (*(distance.centre for distance in distances), mandate.lower, mandate.upper):
        x = np.where(np.abs(x - resting) < 1e-13, resting, x)
    return x.clip(mandate.lower, mandate.upper) + 0.0


def _certify(tradeoff: Tradeoff, optimum: _Optimum, losses: Array, floor: float | None) -> Answer:
    """CVaR is the worst admissible weighting of the losses, so the dual's weighting gives a linear lower bound."""
    mandate, x, reward = tradeoff.mandate, optimum.x, optimum.reward + optimum.floor_price
    stressed = optimum.stress @ losses
    program = tradeoff.program(reward, 0.0, 0.0)
    program.linear += optimum.tail * stressed
    # The linear terms cancel on the assets held, so the gap is judged against their size before they did.
    scale = optimum.tail * _typical_loss(losses) + reward * mandate.typical_return
    result = assess(program, x, optimum.multipliers)
    risk, gain = tail_mean(losses @ x, optimum.confidence), mandate.gain(x)
    status: Status = "not-certified" if any(breaches(mandate.relaxed(), x, LIMIT_TOLERANCE)) else "optimal"
    feasibility = Certificate(status, 0.0, result.certificate.violation)
    answer = Answer(x, optimum.tail * risk - optimum.reward * gain, feasibility, program, result, reward)
    answer = answer.with_limit(1.0, result.certificate.gap, 0.0, scale)
    answer = answer.with_limit(optimum.tail, risk - float(stressed @ x), 0.0, scale)
    if floor is not None:
        answer = answer.with_limit(optimum.floor_price, gain - floor, floor - gain, scale)
        answer.target_price = optimum.floor_price
    return answer
