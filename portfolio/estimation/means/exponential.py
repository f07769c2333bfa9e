from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def exponential(window: Window) -> Array:
    """A mean in which a return's weight halves with each `half_life` of age."""
    weights = window.decaying_weights()
    periods = weights.sum() if window.spans is None else weights @ window.spans
    return weights @ window.known / periods * window.periods_per_year
