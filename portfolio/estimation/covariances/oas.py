import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.estimation.covariances.ledoit_wolf import shrink_to_identity
from portfolio.estimation.window import Window


def oas(window: Window) -> Array:
    """Chen, Wiesel, Eldar and Hero's oracle approximating shrinkage, as scikit-learn defines it."""
    products = window.mean_products()
    size, squared_trace = np.vdot(products, products), products.trace() ** 2
    periods = 1 / np.mean(1 / window.shared_periods)
    distance = (periods + 1) * (size - squared_trace / len(products))
    intensity = min((size + squared_trace) / distance, 1.0) if distance > 0 else 1.0
    return shrink_to_identity(window, products, intensity)
