"""A covariance matrix from returns with gaps and late starts.

Each variance comes from all of the asset's own returns, and each correlation from the periods that the pair shares, as
far as the correlations of different periods fit together.
"""

import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.estimation.completion import completed_correlation

NEGLIGIBLE = 1e-12
LEAST_VARIANCE_SHARE = 0.5


def rows_covered(spans: np.ndarray) -> Array:
    covered, gappy = (spans > 0).astype(float), (spans > 1).any(axis=0)
    covered[:, gappy] += _in_gaps(covered[:, gappy], spans[:, gappy])
    return covered


def sums_over_covered(values: Array, covered: Array) -> Array:
    """`values.T @ covered`, without the work for the assets that cover every row."""
    partial = ~covered.all(axis=0)
    sums = np.repeat(values.sum(axis=0)[:, None], covered.shape[1], axis=1)
    sums[:, partial] = values.T @ covered[:, partial]
    return sums


def _in_gaps(values: Array, spans: np.ndarray) -> Array:
    """In each row of a gap, the value that ends the gap; elsewhere 0."""
    filled = np.zeros_like(values)
    rows, columns = np.nonzero(spans > 1)
    for back in range(1, int(spans.max(initial=1))):
        reaches = (spans[rows, columns] > back) & (rows >= back)
        rows, columns = rows[reaches], columns[reaches]
        filled[rows - back, columns] = values[rows, columns]
    return filled


def pairwise_covariance(
    deviations: Array, spans: np.ndarray, covered: Array, weights: Array | None, *, consecutive: bool
) -> Array:
    """Unless the rows are `consecutive`, what a return across a gap overlaps is lost: it counts for variance alone."""
    weights = np.ones(len(deviations)) if weights is None else weights
    volatility = np.sqrt(weights @ np.square(deviations) / (weights @ spans))
    known = spans == 1
    paired, paired_spans = (deviations, spans) if consecutive else (deviations * known, known)
    pairwise = _pairwise_correlation(paired, paired_spans, covered, weights)
    scores = np.divide(deviations, volatility, out=np.zeros_like(deviations), where=known & (volatility > 0))
    completed = completed_correlation(scores, known, pairwise, weights)
    return _as_far_as_sound(pairwise, completed) * np.outer(volatility, volatility)


def _pairwise_correlation(deviations: Array, spans: np.ndarray, covered: Array, weights: Array) -> Array:
    """A return across a gap is paired with every return that it overlaps (Hayashi and Yoshida's estimator)."""
    scaled, gappy = deviations * np.sqrt(weights)[:, None], (spans > 1).any(axis=0)
    products = scaled.T @ scaled
    products[gappy] += 2 * (_in_gaps(deviations[:, gappy], spans[:, gappy]) * weights[:, None]).T @ deviations
    shared_size = np.sqrt(sums_over_covered(np.square(scaled, out=scaled), covered))
    scale = shared_size * shared_size.T
    correlation = np.divide(products + products.T, 2 * scale, out=np.zeros_like(scale), where=scale > 0)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _as_far_as_sound(pairwise: Array, completed: Array) -> Array:
    """Go from `completed` towards `pairwise` while every portfolio keeps at least half of its variance.

    The nearest semidefinite matrix would not do: it lies on the edge, where some portfolio seems to have no risk.
    """
    spare = (1 - LEAST_VARIANCE_SHARE) * completed + NEGLIGIBLE * np.eye(len(completed))
    step = pairwise - completed
    for share in (1, 1 / 2, 1 / 4, 1 / 8):
        if _is_definite(spare + share * step):
            return completed + share * step
    return completed


def _is_definite(matrix: Array) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
