"""The deflated Sharpe ratio of Bailey and López de Prado (2014)."""

import math
from statistics import NormalDist

import numpy as np

from portfolio.engine.qp.problem import Array


def luck_sharpe(spread: float, trials: int) -> float:
    """The best Sharpe ratio to expect of `trials` strategies without skill whose ratios scatter by `spread`."""
    if trials < 2:
        return 0.0
    quantile, gamma = NormalDist().inv_cdf, np.euler_gamma
    return spread * ((1 - gamma) * quantile(1 - 1 / trials) + gamma * quantile(1 - 1 / (trials * math.e)))


def probability_above(hurdle: float, sharpe: float, periods: int, skewness: float, kurtosis: float) -> float | None:
    """The probability that the true Sharpe ratio exceeds `hurdle`. Both ratios are per period, not annual."""
    variance = 1 - skewness * sharpe + (kurtosis - 1) / 4 * sharpe**2
    if variance <= 0:
        return None
    return NormalDist().cdf((sharpe - hurdle) * math.sqrt((periods - 1) / variance))


def deflated_sharpe(excess: Array, hurdle: float) -> float | None:
    """The probability that the strategy with these excess returns truly has a Sharpe ratio above `hurdle`."""
    standard = (excess - excess.mean()) / excess.std()
    sharpe = float(excess.mean() / excess.std(ddof=1))
    return probability_above(hurdle, sharpe, len(excess), float(np.mean(standard**3)), float(np.mean(standard**4)))
