from portfolio.engine.qp.problem import Array
from portfolio.estimation.window import Window


def sample(window: Window) -> Array:
    """The sample covariance, dividing by T − 1."""
    rows, assets = window.values.shape
    if rows <= assets:
        window.warnings.append(
            f"with {rows} returns of {assets} assets the sample covariance is singular, so some portfolios look "
            'riskless; lengthen estimate.lookback or set estimate.covariance = "ledoit-wolf"'
        )
    covariance = window.sample_covariance()
    covariance *= window.periods_per_year
    return covariance
