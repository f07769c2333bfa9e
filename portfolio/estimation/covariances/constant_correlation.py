import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def constant_correlation(window: Window) -> Array:
    """Ledoit and Wolf's shrinkage towards one correlation for all pairs, as PyPortfolioOpt defines it."""
    sample = window.sample_covariance()
    volatility = np.sqrt(sample.diagonal())
    risky = np.count_nonzero(volatility)
    if risky <= 2:
        return sample * window.periods_per_year
    inverse = np.divide(1, volatility, out=np.zeros_like(volatility), where=volatility > 0)
    correlation = (inverse @ sample @ inverse - risky) / (risky * (risky - 1))
    target = correlation * np.outer(volatility, volatility)
    np.fill_diagonal(target, sample.diagonal())
    distance = np.square(sample - target).sum()
    noise = _noise(window, sample, correlation * np.outer(inverse, volatility))
    intensity = min(max(noise, 0.0) / distance, 1.0) if distance > 0 else 0.0
    return (sample + intensity * (target - sample)) * window.periods_per_year


def _noise(window: Window, sample: Array, sensitivity: Array) -> float:
    """(π − ρ)/T: the sampling variance of the entries, less the part that the target shares through the variances."""
    deviations, periods = window.deviations, window.shared_periods
    squares = np.square(deviations)
    products = deviations.T @ deviations / periods
    variances, mean_squares = sample.diagonal()[:, None], products.diagonal()[:, None]
    pi = squares.T @ squares / periods - 2 * products * sample + np.square(sample)
    theta = (squares * deviations).T @ deviations / periods - mean_squares * sample - variances * (products - sample)
    noise = (pi - sensitivity * theta) / periods
    return float(noise.sum() - noise.trace())
