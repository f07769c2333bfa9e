"""Maximum Sharpe, as the point of the frontier where a line from the risk-free rate touches it.

Along the path that minimises xᵀVx − reward · gain(x), that is where reward · gain = 2 xᵀVx. The difference of the two
sides is linear in the reward while the same rules bind, so secant steps end exactly on it.
"""

import math

import numpy as np

from portfolio.allocation.mean_variance import SAME_RETURN, highest_gain
from portfolio.allocation.objectives import MaxSharpe
from portfolio.allocation.roots import Probe, find_root
from portfolio.allocation.tradeoff import Answer, Tradeoff, Unsolved, certified
from portfolio.allocation.values import percent
from portfolio.engine.qp.problem import Array, Certificate
from portfolio.errors import InputError

# A ratio this many times the typical asset's comes from a portfolio without risk.
RISKLESS_RATIO = 1e5
# Where the rules allow holding nothing risky, the gap covers portfolios with at least this share of the volatility.
SMALLEST_SCALE = 1e-3
# A position without a bound that grows this many times as large as the least risky portfolio would grow for ever.
ENDLESS_GROWTH = 1e8


class NothingBeatsCash(Unsolved):
    """No portfolio within the rules returns more than the risk-free rate."""

    def __init__(self) -> None:
        super().__init__("infeasible")


def max_sharpe(tradeoff: Tradeoff, objective: MaxSharpe) -> Answer:
    mandate, ridge = tradeoff.mandate, objective.l2
    typical_return, typical_variance = mandate.typical_return, mandate.typical_variance + ridge

    def risk(x: Array) -> float:
        return mandate.variance(x) + ridge * float(x @ x)

    def measure(reward: float) -> Probe[Answer]:
        answer = certified(tradeoff.solve(reward, 1.0, ridge))
        gain, variance = mandate.gain(answer.x), risk(answer.x)
        if gain > 1e-9 * typical_return + RISKLESS_RATIO * typical_return * (variance / typical_variance) ** 0.5:
            raise InputError(
                f"max-sharpe has no answer: a portfolio without risk beats the risk-free rate of "
                f"{percent(mandate.risk_free)}; raise risk_free, leave out riskless assets, or shrink the covariance"
            )
        excess = reward * gain - 2 * variance
        noise = 1e-12 * variance + 1e-15 * typical_variance * float(answer.x @ answer.x)
        return Probe(reward, 0.0 if abs(excess) <= noise else excess, answer)

    def within_reach(reward: float) -> Probe[Answer]:
        """Where the line only nears the frontier, rounding would pass for touching it at some absurd size."""
        probe = measure(reward)
        x = probe.found.x
        if np.isinf(np.where(x > 0, mandate.upper, mandate.lower)[np.abs(x) > endless]).any():
            raise Unsolved("unbounded")
        return probe

    def highest_of_ties(reward: float) -> Probe[Answer]:
        """Mixing in cash leaves the ratio as it is. Of all those mixtures, take the one with the highest return."""
        probe = within_reach(reward)
        tied = probe.value == 0 and measure(reward * (1 + 1e-5)).value <= 0
        return Probe(reward, -math.inf, probe.found) if tied else probe

    calm = measure(0.0)
    least_risk, calm_gain = risk(calm.found.x), mandate.gain(calm.found.x)
    endless = ENDLESS_GROWTH * max(float(np.abs(calm.found.x).sum()), 1.0)
    guess = typical_variance / typical_return
    if calm_gain <= 1e-9 * typical_return:
        if highest_gain(tradeoff) <= SAME_RETURN * typical_return:
            raise NothingBeatsCash
    elif least_risk > 0:
        guess = min(2 * least_risk / calm_gain, 100 * guess)
    scalable = least_risk <= 1e-12 * typical_variance or mandate.row_lower[0] < mandate.row_upper[0]
    start = Probe(0.0, -math.inf if scalable else calm.value, calm.found)
    _, high = find_root(highest_of_ties if scalable else within_reach, start, guess)
    if high is None:
        raise Unsolved("unbounded")
    proved_least = max(least_risk - calm.found.certificate.gap, 0.0)
    return _in_sharpe_units(high.found, mandate.gain(high.found.x), risk(high.found.x), proved_least)


def _in_sharpe_units(answer: Answer, gain: float, variance: float, least_variance: float) -> Answer:
    """The gap bounds the linearised program, so any feasible y has 2xᵀVy − reward · gain(y) ≥ −shortfall.

    With xᵀVy ≤ σ(x) σ(y), its ratio is then at most (2 σ(x) + shortfall / σ(y)) / reward.
    """
    volatility, reward = variance**0.5, answer.reward
    if volatility == 0:
        raise Unsolved("not-certified")
    ratio = gain / volatility
    shortfall = max(reward * gain - 2 * variance + answer.certificate.gap, 0.0)
    least_volatility = max(least_variance**0.5, SMALLEST_SCALE * volatility)
    gap = max((2 * volatility + shortfall / least_volatility) / reward - ratio, 0.0)
    answer.certificate = Certificate(
        "optimal" if gap <= 1e-7 * ratio else "not-certified", gap, answer.certificate.violation
    )
    answer.loss, answer.unit = -ratio, 1 / (reward * volatility)
    return answer
