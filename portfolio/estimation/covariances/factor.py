import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def factor(window: Window) -> Array:
    """The leading principal components of the correlations; the rest of each asset's variance is its own."""
    sample = window.sample_covariance()
    volatility = np.sqrt(sample.diagonal())
    inverse = np.divide(1, volatility, out=np.zeros_like(volatility), where=volatility > 0)
    values, vectors = np.linalg.eigh(sample * np.outer(inverse, inverse))
    leading = slice(-window.settings.factors, None)
    loadings = volatility[:, None] * vectors[:, leading] * np.sqrt(np.maximum(values[leading], 0))
    covariance = loadings @ loadings.T
    np.fill_diagonal(covariance, sample.diagonal())
    covariance *= window.periods_per_year
    return covariance
