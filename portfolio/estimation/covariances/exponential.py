from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def exponential(window: Window) -> Array:
    """A covariance about the historical mean in which a return's weight halves with each `half_life` of age."""
    covariance = window.mean_products(window.decaying_weights())
    covariance *= window.periods_per_year
    return covariance
