import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def ledoit_wolf(window: Window) -> Array:
    """Ledoit and Wolf's shrinkage towards a multiple of the identity, as scikit-learn defines it."""
    products = window.mean_products()
    size = float(np.vdot(products, products))
    distance = size - products.trace() ** 2 / len(products)
    noise = _noise(window, products, size)
    intensity = min(max(noise, 0.0) / distance, 1.0) if distance > 0 else 0.0
    return shrink_to_identity(window, products, intensity)


def _noise(window: Window, products: Array, size: float) -> float:
    """The sum of the sampling variances of all entries."""
    deviations, periods = window.deviations, window.shared_periods
    if window.spans is None:
        # Σᵢⱼ Σₜ xₜᵢ² xₜⱼ² = Σₜ ‖xₜ‖⁴, which spares a second matrix product.
        norms = np.einsum("ij,ij->i", deviations, deviations)
        return float((norms @ norms / periods - size) / periods)
    squares = np.square(deviations)
    return float(((squares.T @ squares / periods - np.square(products)) / periods).sum())


def shrink_to_identity(window: Window, products: Array, intensity: float) -> Array:
    """Shrink and annualise, in place."""
    added = intensity * products.trace() / len(products)
    if (doubled := added > (3 + intensity) * products.diagonal()).any():
        window.warnings.append(
            f"shrinking towards the average variance more than doubles the volatility of "
            f'{", ".join(map(str, window.assets[doubled]))}; estimate.covariance = "constant-correlation" keeps it'
        )
    products *= (1 - intensity) * window.periods_per_year
    products.flat[:: len(products) + 1] += added * window.periods_per_year
    return products
