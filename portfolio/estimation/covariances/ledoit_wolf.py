import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def ledoit_wolf(window: Window) -> Array:
    """Ledoit and Wolf's shrinkage towards a multiple of the identity, as scikit-learn defines it."""
    products = window.mean_products()
    size = np.vdot(products, products)
    distance = size - products.trace() ** 2 / len(products)
    noise = _noise(window, products, size)
    intensity = min(max(noise, 0.0) / distance, 1.0) if distance > 0 else 0.0
    return shrink_to_identity(products, intensity, window.periods_per_year)


def _noise(window: Window, products: Array, size: float) -> float:
    """The sum of the sampling variances of all entries."""
    deviations, periods = window.deviations, window.shared_periods
    if window.spans is None:
        # Σᵢⱼ Σₜ xₜᵢ² xₜⱼ² = Σₜ ‖xₜ‖⁴, which spares a second matrix product.
        norms = np.einsum("ij,ij->i", deviations, deviations)
        return float((norms @ norms / periods - size) / periods)
    squares = np.square(deviations)
    return float(((squares.T @ squares / periods - np.square(products)) / periods).sum())


def shrink_to_identity(products: Array, intensity: float, periods_per_year: float) -> Array:
    """Shrink and annualise, in place."""
    mean_variance = products.trace() / len(products)
    products *= (1 - intensity) * periods_per_year
    products.flat[:: len(products) + 1] += intensity * mean_variance * periods_per_year
    return products
