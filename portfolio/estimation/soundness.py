"""Check that a covariance is finite, symmetric and positive semidefinite, in place and in blocks to spare memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError

BLOCK = 128
EPSILON = float(np.finfo(float).eps)
# The two halves may differ by this much of σᵢσⱼ, which allows for single precision.
ASYMMETRY = 1e-6
# Short numbers typed by hand look coarsely rounded. Past this share of the mean variance, rounding is no excuse.
LARGEST_REPAIR = 0.05
_ABOVE_DIAGONAL = np.triu(np.ones((BLOCK, BLOCK), dtype=bool), 1)


def make_sound(matrix: Array, assets: Sequence[object], rounding: float | None) -> tuple[str, ...]:
    """Refuse `matrix`, or mend what rounding did to it and return the warnings."""
    _check_entries(matrix, assets)
    _symmetrise(matrix, assets, rounding or 0.0)
    return () if _is_semidefinite(matrix) else (_mend(matrix, assets, rounding),)


def _blocks(size: int) -> Iterator[tuple[slice, slice]]:
    """The blocks on and above the diagonal."""
    for row in range(0, size, BLOCK):
        for column in range(row, size, BLOCK):
            yield slice(row, row + BLOCK), slice(column, column + BLOCK)


def _check_entries(matrix: Array, assets: Sequence[object]) -> None:
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"the covariance of {assets[row]} and {assets[column]} is {matrix[row, column]}; "
            "give a number, or leave the asset out"
        )
    lowest = int(matrix.diagonal().argmin())
    if matrix[lowest, lowest] < 0:
        raise InputError(
            f"the covariance is not positive semidefinite: the variance of {assets[lowest]} is "
            f"{matrix[lowest, lowest]:g}; correct it"
        )


def _symmetrise(matrix: Array, assets: Sequence[object], rounding: float) -> None:
    volatility = np.sqrt(matrix.diagonal())
    for rows, columns in _blocks(len(matrix)):
        upper, lower = matrix[rows, columns], matrix[columns, rows].T
        if (upper == lower).all():
            continue
        size = volatility[rows, None] * volatility[columns]
        allowed = ASYMMETRY * size
        if rounding:
            allowed += np.minimum(2.001 * rounding, 1e-3 * size)
        wrong = np.abs(upper - lower) > allowed
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"the covariance is not symmetric: for {assets[rows.start + row]} and {assets[columns.start + column]} "
                f"it has both {upper[row, column]:.10g} and {lower[row, column]:.10g}; make the two halves agree"
            )
        upper[:] = lower[:] = (upper + lower) / 2


def _is_semidefinite(matrix: Array) -> bool:
    """Cholesky's test on the upper half, which is then restored from the lower."""
    from scipy.linalg.lapack import dpotrf

    size = len(matrix)
    diagonal = matrix.reshape(-1)[:: size + 1]
    variances = diagonal.copy()
    # Lift the diagonal by the arithmetic's own error, so that a singular matrix passes.
    diagonal += 8 * size * EPSILON * variances + (EPSILON**2 * variances.max() + 1e-300)
    _, failed_at = dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
    for rows, columns in _blocks(size):
        block = matrix[rows, columns]
        if rows == columns:
            np.copyto(block, block.T.copy(), where=_ABOVE_DIAGONAL[: len(block), : len(block)])
        else:
            block[:] = matrix[columns, rows].T
    diagonal[:] = variances
    return bool(failed_at == 0)


def _mend(matrix: Array, assets: Sequence[object], rounding: float | None) -> str:
    """Raise the negative eigenvalues to zero, if rounding explains them. A certificate needs a convex problem."""
    values, vectors = np.linalg.eigh(matrix)
    explained = max(_rounding_reach(matrix, rounding), 8 * len(matrix) * EPSILON * values[-1])
    if -values[0] > min(explained, LARGEST_REPAIR * matrix.diagonal().mean()):
        culprits = ", ".join(str(assets[position]) for position in np.argsort(-np.abs(vectors[:, 0]))[:3])
        raise InputError(
            f"the covariance is not positive semidefinite: a portfolio mostly of {culprits} would have the variance "
            f"{values[0]:.3g}, which rounding cannot explain; check those entries, or estimate it from returns"
        )
    lift = vectors[:, values < 0] * np.sqrt(-values[values < 0])
    del vectors
    matrix += lift @ lift.T
    return (
        f"the covariance is indefinite, but only by the rounding of its entries (least eigenvalue {values[0]:.2g}); "
        "the nearest positive semidefinite matrix is used"
    )


def _rounding_reach(matrix: Array, rounding: float | None) -> float:
    """How far rounding moves an eigenvalue: independent errors of at most h stay well within 2h√n."""
    size = len(matrix)
    if rounding is None:
        rounding = _apparent_rounding(matrix)
    return rounding * min(size, 2 * size**0.5)


def _apparent_rounding(matrix: Array) -> float:
    """Half a unit in the last digit that the largest entries have, or the error of single precision."""
    entries = np.abs(matrix[:: max(1, len(matrix) // 50)]).ravel()
    entries = np.append(entries, matrix.diagonal())
    entries = entries[entries > 0]
    if not entries.size:
        return 0.0
    decades = np.floor(np.log10(entries))
    mantissas = entries / 10.0**decades
    for digits in range(13):
        if np.abs(mantissas - mantissas.round(digits)).max() < 1e-14:
            return 0.5 * 10.0 ** (decades.max() - digits)
    return float(entries.max()) * 2.0**-24 if (entries.astype(np.float32) == entries).all() else 0.0
