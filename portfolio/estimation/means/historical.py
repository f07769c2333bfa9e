from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def historical(window: Window) -> Array:
    """The arithmetic mean of the simple returns."""
    return window.mean * window.periods_per_year
