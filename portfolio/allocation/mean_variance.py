"""The objectives that trade expected return against variance, and the two ends of their frontier."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from portfolio.allocation.mandate import Mandate
from portfolio.allocation.objectives import MinTrackingError, MinVariance, RiskAversion, TargetReturn, TargetVolatility
from portfolio.allocation.roots import Probe, find_root
from portfolio.allocation.tradeoff import LIMIT_TOLERANCE, Answer, Tradeoff, Unsolved, cap_quadratic, certified
from portfolio.engine.qp.problem import Certificate

# Returns that differ by less than this share of a typical one are equal.
SAME_RETURN = 1e-12


def risk_aversion(tradeoff: Tradeoff, objective: RiskAversion) -> Answer:
    reward = 1.0 - objective.risk_aversion
    answer = tradeoff.solve(reward, objective.risk_aversion, objective.l2)
    answer.loss -= reward * tradeoff.mandate.risk_free
    return answer


def min_variance(tradeoff: Tradeoff, objective: MinVariance) -> Answer:
    return tradeoff.solve(0.0, 1.0, objective.l2)


def min_tracking_error(tradeoff: Tradeoff, objective: MinTrackingError) -> Answer:
    mandate = tradeoff.mandate
    answer = tradeoff.solve_once(0.0, 0.0, objective.l2, tracking=1.0)
    if mandate.tracking_variance(answer.x) <= mandate.max_tracking_error**2:
        return answer
    # The limit binds, so only the ridge is left to minimise.
    answer = tradeoff.solve(0.0, 0.0, objective.l2) if objective.l2 else answer
    error = mandate.tracking_variance(answer.x) ** 0.5
    if error > mandate.max_tracking_error + LIMIT_TOLERANCE:
        raise Unsolved("infeasible")
    if objective.l2:
        answer.loss += error**2
        answer.tracking_price = max(answer.tracking_price - 1.0, 0.0)
    return answer


def target_return(tradeoff: Tradeoff, objective: TargetReturn) -> Answer:
    return least_variance_above(tradeoff, objective.target - tradeoff.mandate.risk_free, objective.l2)


def _floor_is_a_row(mandate: Mandate) -> bool:
    return mandate.costs is None and mandate.max_tracking_error == math.inf


def least_variance_above_each(tradeoff: Tradeoff, floors: Sequence[float]) -> Iterator[Answer]:
    mandate = tradeoff.mandate
    if _floor_is_a_row(mandate) and not mandate.distance_limits and tradeoff.solver.method == "penalty-cg":
        return tradeoff.solve_each_above(floors)
    return (least_variance_above(tradeoff, floor) for floor in floors)


def least_variance_above(tradeoff: Tradeoff, floor: float, ridge: float = 0.0) -> Answer:
    mandate = tradeoff.mandate
    if _floor_is_a_row(mandate):
        return tradeoff.solve_above(floor, ridge)
    slack, scale = SAME_RETURN * mandate.typical_return, mandate.typical_variance + ridge
    calm = certified(tradeoff.solve(0.0, 1.0, ridge))
    if mandate.gain(calm.x) >= floor - slack:
        return replace(calm, target_price=0.0)
    highest = highest_gain(tradeoff)
    if highest < floor - slack:
        raise Unsolved("infeasible")

    def probe(reward: float) -> Probe[Answer]:
        answer = certified(tradeoff.solve(reward, 1.0, ridge))
        surplus = mandate.gain(answer.x) - min(floor, highest)
        # Where the variance is flat, the least reward already brings more return than was asked for.
        priceless = surplus > 0 and reward * mandate.typical_return <= 1e-9 * scale and reward * surplus < 1e-13 * scale
        return Probe(reward, 0.0 if abs(surplus) <= slack or priceless else surplus, answer)

    _, high = find_root(probe, Probe(0.0, mandate.gain(calm.x) - floor, calm), scale / mandate.typical_return)
    if high is None:
        raise Unsolved("not-certified")
    gain = mandate.gain(high.found.x)
    answer = high.found.with_limit(high.at, gain - floor, floor - gain, scale)
    answer.loss = mandate.variance(answer.x) + ridge * float(answer.x @ answer.x)
    answer.target_price = high.at
    return answer


def target_volatility(tradeoff: Tradeoff, objective: TargetVolatility) -> Answer:
    mandate = tradeoff.mandate
    calm = certified(tradeoff.solve(0.0, 1.0))
    if mandate.variance(calm.x) ** 0.5 > objective.target + LIMIT_TOLERANCE / 10 * mandate.typical_variance**0.5:
        raise Unsolved("infeasible")
    answer, price = cap_quadratic(
        lambda price: tradeoff.solve(1.0, price, objective.l2),
        mandate.variance,
        objective.target,
        calm,
        curvature=0.0,
        scale=mandate.typical_return + objective.l2,
        typical_variance=mandate.typical_variance,
    )
    if not price and not objective.l2:
        answer = calmest_of(tradeoff, answer)
    answer.loss = objective.l2 * float(answer.x @ answer.x) - mandate.gain(answer.x) - mandate.risk_free
    answer.target_price = 2 * price * objective.target
    return answer


def highest_gain(tradeoff: Tradeoff) -> float:
    try:
        return tradeoff.mandate.gain(certified(tradeoff.solve(1.0, 0.0)).x)
    except Unsolved as failure:
        if failure.status == "unbounded":
            return math.inf
        raise


def calmest_of(tradeoff: Tradeoff, boldest: Answer) -> Answer:
    """The least variance among the portfolios that return as much as `boldest`, which has the highest return.

    Within linear rules, any large enough reward gives exactly that one. The multipliers of `boldest` hold for it too.
    """
    mandate = tradeoff.mandate
    if boldest.tracking_price * mandate.typical_variance > 1e-6 * mandate.typical_return:
        return boldest
    highest, reward = mandate.gain(boldest.x), mandate.typical_variance / mandate.typical_return
    for power in range(2, 10, 2):
        calm = certified(tradeoff.solve(reward * 10.0**power, 1.0))
        shortfall = highest - mandate.gain(calm.x)
        if shortfall <= SAME_RETURN * mandate.typical_return:
            status, gap = boldest.certificate.status, boldest.certificate.gap + max(shortfall, 0.0)
            return replace(boldest, x=calm.x, certificate=Certificate(status, gap, calm.certificate.violation))
    return boldest


def best_of_calmest(tradeoff: Tradeoff) -> Answer:
    """The highest return among the portfolios of least variance, of which a singular covariance allows many.

    Return is linear in a small reward, so two of them show where the frontier starts.
    """
    mandate = tradeoff.mandate
    calm = certified(tradeoff.solve(0.0, 1.0))
    small = 1e-6 * mandate.typical_variance / mandate.typical_return
    near, further = (mandate.gain(certified(tradeoff.solve(reward, 1.0)).x) for reward in (small, 2 * small))
    start = 2 * near - further
    if start - mandate.gain(calm.x) <= 1e-7 * mandate.typical_return:
        return calm
    better = certified(least_variance_above(tradeoff, start))
    extra = better.loss - calm.loss
    if extra > 1e-11 * mandate.typical_variance:
        return calm
    certificate = Certificate("optimal", calm.certificate.gap + max(extra, 0.0), better.certificate.violation)
    return replace(calm, x=better.x, loss=better.loss, certificate=certificate)
