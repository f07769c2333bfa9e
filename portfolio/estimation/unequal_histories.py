"""A covariance matrix from returns with gaps and late starts.

Each variance comes from all of the asset's own returns, and each correlation from the periods that the pair shares.
"""

import numpy as np

from portfolio.engine.qp.problem import Array

NEGLIGIBLE = 1e-12


def rows_covered(spans: np.ndarray) -> Array:
    return (spans > 0) + _in_gaps(np.ones(spans.shape), spans)


def _in_gaps(values: Array, spans: np.ndarray) -> Array:
    """In each row of a gap, the value that ends the gap; elsewhere 0."""
    filled = np.zeros_like(values)
    rows, columns = np.nonzero(spans > 1)
    for back in range(1, int(spans.max())):
        reaches = (spans[rows, columns] > back) & (rows >= back)
        rows, columns = rows[reaches], columns[reaches]
        filled[rows - back, columns] = values[rows, columns]
    return filled


def pairwise_covariance(deviations: Array, spans: np.ndarray, covered: Array, weights: Array | None) -> Array:
    """A return across a gap is paired with every return that it overlaps (Hayashi and Yoshida's estimator)."""
    weighted = deviations if weights is None else deviations * weights[:, None]
    products = weighted.T @ deviations
    if spans.max() > 1:
        across_gaps = _in_gaps(deviations, spans).T @ weighted
        products += across_gaps + across_gaps.T
    squares = weighted * deviations
    shared_size = np.sqrt(squares.T @ covered)
    scale = shared_size * shared_size.T
    correlation = np.divide(products + products.T, 2 * scale, out=np.zeros_like(scale), where=scale > 0)
    np.fill_diagonal(correlation, 1.0)
    correlation = consistent_correlation(correlation, trusted=(spans == 1).all(axis=0))
    volatility = np.sqrt(squares.sum(axis=0) / (spans.sum(axis=0) if weights is None else weights @ spans))
    return correlation * np.outer(volatility, volatility)


def consistent_correlation(correlation: Array, trusted: np.ndarray) -> Array:
    """A positive semidefinite correlation matrix near the one given, with the same block of `trusted` assets.

    That block is semidefinite already, as all its entries come from the same rows. The other assets are written as
    loadings on its principal components plus a remainder, and each part is made possible in turn.
    """
    if _is_definite(correlation + NEGLIGIBLE * np.eye(len(correlation))):
        return correlation
    others = ~trusted
    variances, components = np.linalg.eigh(correlation[np.ix_(trusted, trusted)])
    real = variances > NEGLIGIBLE * len(variances)
    variances, components = variances[real, None], components[:, real]
    loadings = _possible_loadings(components.T @ correlation[np.ix_(trusted, others)], variances)
    explained = loadings.T @ loadings
    across = components @ (np.sqrt(variances) * loadings)

    repaired = correlation.copy()
    repaired[np.ix_(trusted, others)] = across
    repaired[np.ix_(others, trusted)] = across.T
    repaired[np.ix_(others, others)] = explained + _semidefinite(correlation[np.ix_(others, others)] - explained)
    np.fill_diagonal(repaired, 1.0)
    return repaired


def _is_definite(matrix: Array) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def _possible_loadings(covariances: Array, variances: Array) -> Array:
    """The loadings nearest in correlation that explain at most all of each asset: a ridge, found by bisection.

    It damps the weakest components most, and that is where a short history's noise is amplified.
    """

    def loadings(ridge: Array) -> Array:
        return covariances * np.sqrt(variances) / (variances + ridge)

    def too_large(ridge: Array) -> np.ndarray:
        return np.square(loadings(ridge)).sum(axis=0) > 1

    low = np.zeros(covariances.shape[1])
    high = np.where(too_large(low), np.square(covariances).sum(axis=0), 0.0)
    for _ in range(50):
        middle = (low + high) / 2
        rise = too_large(middle)
        low, high = np.where(rise, middle, low), np.where(rise, high, middle)
    return loadings(high)


def _semidefinite(matrix: Array) -> Array:
    """Drop the negative eigenvalues, and scale back to the same diagonal."""
    values, vectors = np.linalg.eigh(matrix)
    factor = vectors * np.sqrt(np.maximum(values, 0))
    size = np.square(factor).sum(axis=1)
    wanted = np.maximum(matrix.diagonal(), 0)
    factor *= np.sqrt(np.divide(wanted, size, out=np.zeros_like(size), where=size > 0))[:, None]
    return factor @ factor.T
