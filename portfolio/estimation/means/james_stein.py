import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def james_stein(window: Window) -> Array:
    """The historical means, pulled towards their average as far as noise can explain their spread."""
    spread = window.mean - window.mean.mean()
    covariance_of_means = window.sample_covariance() * window.shared_periods / np.outer(window.periods, window.periods)
    eigenvalues = np.linalg.eigvalsh(covariance_of_means)
    noise, signal = eigenvalues.sum() - 2 * eigenvalues[-1], spread @ spread
    intensity = 1.0 if noise >= signal else max(noise, 0) / signal if signal else 0.0
    return (window.mean - intensity * spread) * window.periods_per_year
