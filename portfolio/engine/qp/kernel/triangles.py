"""Symmetric matrices stored as their lower triangle: products and Cholesky factors.

A factor L holds the reciprocals of its diagonal. Its rows depend only on earlier rows, so it can be cut and extended.
"""

import math

from portfolio.engine.qp.kernel.vectors import (
    Floats,
    add_multiple,
    compiled,
    copy,
    dot,
    shifted,
    triangle_row,
    vectorised,
)


@vectorised
def _multiply_four_rows(product: Floats, triangle: Floats, vector: Floats, first: int) -> None:
    """The part of four rows that lies left of column `first`, in one pass over both vectors."""
    a, b = triangle_row(triangle, first), triangle_row(triangle, first + 1)
    c, d = triangle_row(triangle, first + 2), triangle_row(triangle, first + 3)
    of_a, of_b, of_c, of_d = vector[first], vector[first + 1], vector[first + 2], vector[first + 3]
    sum_a = sum_b = sum_c = sum_d = 0.0
    for j in range(first):
        in_a, in_b, in_c, in_d, entry = a[j], b[j], c[j], d[j], vector[j]
        sum_a += in_a * entry
        sum_b += in_b * entry
        sum_c += in_c * entry
        sum_d += in_d * entry
        product[j] += in_a * of_a + in_b * of_b + in_c * of_c + in_d * of_d
    product[first], product[first + 1], product[first + 2], product[first + 3] = sum_a, sum_b, sum_c, sum_d


@vectorised
def symmetric_product(product: Floats, triangle: Floats, vector: Floats, size: int) -> None:
    """Reads each entry once, for both halves of the matrix."""
    multiplied = block_end = 0
    for i in range(size):
        if i >= block_end:
            multiplied, product[i] = 0, 0.0
            if i + 4 <= size:
                _multiply_four_rows(product, triangle, vector, i)
                multiplied, block_end = i, i + 4
        row = triangle_row(triangle, i)
        entry = vector[i]
        total = row[i] * entry
        for j in range(multiplied, i):
            total += row[j] * vector[j]
            product[j] += row[j] * entry
        product[i] += total


@compiled
def _substitute(factor: Floats, vector: Floats, first: int, end: int) -> None:
    for j in range(first, end):
        row = triangle_row(factor, j)
        vector[j] = (vector[j] - dot(row, vector, j)) * row[j]


@vectorised
def _substitute_four_rows(factor: Floats, first: int) -> None:
    """Forward substitution for four rows in one pass over the factor, which is what bounds its speed."""
    a, b = triangle_row(factor, first), triangle_row(factor, first + 1)
    c, d = triangle_row(factor, first + 2), triangle_row(factor, first + 3)
    for j in range(first):
        row = triangle_row(factor, j)
        sum_a = sum_b = sum_c = sum_d = 0.0
        for i in range(j):
            sum_a += row[i] * a[i]
            sum_b += row[i] * b[i]
            sum_c += row[i] * c[i]
            sum_d += row[i] * d[i]
        a[j] = (a[j] - sum_a) * row[j]
        b[j] = (b[j] - sum_b) * row[j]
        c[j] = (c[j] - sum_c) * row[j]
        d[j] = (d[j] - sum_d) * row[j]


@compiled
def extend_cholesky(triangle: Floats, done: int, size: int) -> None:
    """Turn rows `done` to `size` of a matrix into rows of its factor, in place."""
    substituted = block_end = 0
    for i in range(done, size):
        if i >= block_end:
            substituted = 0
            if i + 4 <= size:
                _substitute_four_rows(triangle, i)
                substituted, block_end = i, i + 4
        row = triangle_row(triangle, i)
        _substitute(triangle, row, substituted, i)
        pivot = row[i] - dot(row, row, i)
        # A pivot lost to rounding is given a small positive value, so that a solve still points downhill.
        row[i] = 1.0 / math.sqrt(pivot if pivot > 0.0 else 1e-10 * abs(row[i]) - pivot + 1e-30)


@compiled
def solve_cholesky(factor: Floats, vector: Floats, size: int) -> None:
    """Overwrite `vector` with (L Lᵀ)⁻¹ `vector`."""
    _substitute(factor, vector, 0, size)
    for back in range(size):
        j = size - 1 - back
        row = triangle_row(factor, j)
        vector[j] *= row[j]
        add_multiple(vector, -vector[j], row, j)


@compiled
def remove_from_cholesky(factor: Floats, size: int, gone: int, scratch: Floats) -> None:
    """Make it the factor of the matrix without row and column `gone`, by Givens rotations of neighbouring columns."""
    cosines, sines = scratch, shifted(scratch, size)
    for i in range(gone + 1, size):
        old, new = triangle_row(factor, i), triangle_row(factor, i - 1)
        copy(new, old, gone)
        carried = old[gone]
        for j in range(gone, i - 1):
            entry = old[j + 1]
            new[j] = cosines[j] * carried + sines[j] * entry
            carried = cosines[j] * entry - sines[j] * carried
        diagonal = 1.0 / old[i]
        new[i - 1] = 1.0 / math.sqrt(carried * carried + diagonal * diagonal)
        cosines[i - 1], sines[i - 1] = carried * new[i - 1], diagonal * new[i - 1]
