"""The correlations to be expected had no return been missing. They are positive semidefinite by construction.

A missing return is what a few common factors and the asset's closest partner imply for that period, plus a remainder
whose variance is counted. So a completed history is never an exact mix of others, which an optimiser would exploit.
"""

import numpy as np

from portfolio.engine.qp.problem import Array

MOST_FACTORS = 5
LEAST_OWN_SHARE = 1e-4


def completed_correlation(scores: Array, known: np.ndarray, pairwise: Array, weights: Array) -> Array:
    """`scores` are returns in units of their volatility, and 0 where not `known`. `weights` weigh the rows."""
    gappy = np.flatnonzero(~known.all(axis=0))
    missing = ~known[:, gappy]
    loadings = _loadings(pairwise, scores, max(known.sum(axis=0).min(), 1))
    own = 1 - np.square(loadings).sum(axis=1)
    factors, factor_doubt = _factor_returns(scores, known, loadings, own)
    common = factors @ loadings.T
    residuals = (scores - common) * known / np.sqrt(own)
    partners, closeness = _partners(pairwise, loadings, own, known, gappy)

    root_weights = np.sqrt(weights)[:, None]
    completed = scores.copy()
    completed[:, gappy] += missing * (common[:, gappy] + residuals[:, partners] * closeness * np.sqrt(own[gappy]))
    products = _gram(completed * root_weights)
    unexplained = missing * np.sqrt(own[gappy] * (1 - known[:, partners] * np.square(closeness)))
    # The entrywise product of semidefinite matrices is semidefinite.
    doubt = _gram(unexplained * root_weights) * _unit_diagonal(_gram(residuals[:, gappy]))
    for direction in factor_doubt.transpose(2, 0, 1):
        doubt += _gram(direction @ loadings[gappy].T * missing * root_weights)
    products[np.ix_(gappy, gappy)] += doubt
    return _unit_diagonal(products)


def _loadings(pairwise: Array, scores: Array, fewest_rows: int) -> Array:
    """The leading components that stand out from noise. They need not be exact, so a few products find them."""
    size = len(pairwise)
    count = min(max(size // 4, 1), MOST_FACTORS)
    # A start made from the data does not depend on the order of the assets.
    basis = scores.T @ np.random.default_rng(0).normal(size=(len(scores), min(3 * MOST_FACTORS, size)))
    for _ in range(6):
        basis = np.linalg.qr(pairwise @ basis)[0]
    values, vectors = np.linalg.eigh(basis.T @ pairwise @ basis)
    values, vectors = values[-count:], basis @ vectors[:, -count:]
    noise = max(size - values.sum(), 0) / max(size - count, 1)
    real = values > noise * (1 + np.sqrt(size / fewest_rows)) ** 2  # Marchenko and Pastur's edge
    real[-1] = True
    loadings = vectors[:, real] * np.sqrt(np.maximum(values[real] - noise, 0))
    explained = np.square(loadings).sum(axis=1, keepdims=True)
    return loadings / np.sqrt(np.maximum(explained / (1 - LEAST_OWN_SHARE), 1))


def _factor_returns(scores: Array, known: np.ndarray, loadings: Array, own: Array) -> tuple[Array, Array]:
    """For each row, the factors' expected returns given the known scores, and a square root of their covariance."""
    count = loadings.shape[1]
    telling = loadings / own[:, None]
    information = known @ (telling[:, :, None] * loadings[:, None, :]).reshape(-1, count * count)
    root = np.linalg.inv(np.linalg.cholesky(information.reshape(-1, count, count) + np.eye(count))).transpose(0, 2, 1)
    return np.einsum("tij,tj->ti", root, np.einsum("tij,ti->tj", root, scores @ telling)), root


def _partners(
    pairwise: Array, loadings: Array, own: Array, known: np.ndarray, gappy: np.ndarray
) -> tuple[np.ndarray, Array]:
    """The asset that tells most about each one's missing rows beyond the factors, and the correlation of that part."""
    beyond = (pairwise[gappy] - loadings[gappy] @ loadings.T) / np.sqrt(np.outer(own[gappy], own))
    beyond = beyond.clip(-1, 1)
    rows_helped = (1.0 - known[:, gappy]).T @ known
    partners = (np.square(beyond) * rows_helped).argmax(axis=1)
    return partners, beyond[np.arange(len(gappy)), partners]


def _gram(columns: Array) -> Array:
    return columns.T @ columns


def _unit_diagonal(products: Array) -> Array:
    size = np.sqrt(products.diagonal())
    inverse = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
    products *= np.outer(inverse, inverse)
    np.fill_diagonal(products, 1.0)
    return products
