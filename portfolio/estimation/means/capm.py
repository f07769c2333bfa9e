import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError
from portfolio.estimation.window import Window


def capm(window: Window) -> Array:
    """The risk-free rate plus each asset's beta times the market's mean excess return."""
    single = np.ones_like(window.values) if window.spans is None else (window.spans == 1).astype(float)
    market = window.benchmark
    if market is None:
        window.warnings.append("with no data.benchmark, the CAPM's market is the assets in equal parts")
        with np.errstate(invalid="ignore"):
            market = (window.known * single).sum(axis=1) / single.sum(axis=1)
    beta = _betas(window, market, single * ~np.isnan(market)[:, None])
    has_gaps = window.benchmark is not None and np.isnan(market).any()
    mean = _benchmark_mean(window) if has_gaps else np.nanmean(market)
    risk_free = window.data.risk_free
    return risk_free + beta * (mean * window.periods_per_year - risk_free)


def _betas(window: Window, market: Array, shared: Array) -> Array:
    """Each asset's slope over the rows in which both it and the market have the return of one period."""
    market, counts = np.nan_to_num(market), shared.sum(axis=0)
    moves = (market[:, None] - market @ shared / np.maximum(counts, 1)) * shared
    spread = np.square(moves).sum(axis=0)
    if (unknown := (counts < window.periods / 2) | (counts < 2) | (spread == 0)).any():
        raise InputError(
            f"the CAPM has no beta for {', '.join(map(str, window.assets[unknown]))} on {window.data.days[-1]}: the "
            "market is flat, or missing on most of their dates; give a data.benchmark that covers the lookback"
        )
    return (moves * window.known).sum(axis=0) / spread


def _benchmark_mean(window: Window) -> float:
    """From the prices, so that a move across a gap counts, and so do the periods that it took."""
    assert window.data.benchmark_values is not None
    prices = window.data.benchmark_values[-len(window.values) - 1 :]
    rows = np.flatnonzero(~np.isnan(prices))
    return float((prices[rows[1:]] / prices[rows[:-1]] - 1).sum() / (rows[-1] - rows[0]))
