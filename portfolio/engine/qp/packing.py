"""A program in the memory layout that `kernel.entry` reads, and the call into the kernel."""

from ctypes import addressof, c_char
from functools import lru_cache
from typing import Literal

import numpy as np

from portfolio.engine.qp import outcome
from portfolio.engine.qp.native import kernel
from portfolio.engine.qp.problem import Array, QuadraticProgram, QuadraticResult, Status
from portfolio.errors import InputError

Beta = Literal["hs", "fr"]

HEADER, WARM = 10, 6  # the header's length, and the place in it that says whether the multipliers are given
_STOPPED: dict[int, Status] = {
    outcome.SOLVED: "not-certified",
    outcome.INFEASIBLE: "infeasible",
    outcome.UNBOUNDED: "unbounded",
    outcome.ITERATION_LIMIT: "iteration-limit",
    outcome.FAULT: "not-certified",
}


def prepare(
    program: QuadraticProgram, start: QuadraticResult | None, beta: Beta, max_iterations: int | None
) -> tuple[Array, Array, Array]:
    """The arguments of `run_kernel`."""
    if beta not in ("hs", "fr"):
        raise InputError(f'beta is {beta!r}; use "hs" or "fr"')
    n, m = len(program.linear), len(program.row_lower) + len(program.distance_limits)
    matrix = np.ascontiguousarray(program.matrix, dtype=np.float64)
    _check_shapes(program, matrix, n)
    memory = np.empty(_memory_needed(n, m))
    limit = 10_000 + 50 * (n + m) if max_iterations is None else min(max_iterations, 2**50)
    return matrix, _pack(program, start, beta == "hs", limit, len(memory)), memory


def run_kernel(matrix: Array, packed: Array, memory: Array) -> Status:
    """The status unless certified. It spoils `packed`, and leaves there the steps, rounds and pivots, then x and y."""
    return _STOPPED[kernel()(matrix.ctypes.data, _address(packed), _address(memory))]


def _address(writable: Array) -> int:
    """Three times as fast as `.ctypes.data`."""
    return addressof(c_char.from_buffer(writable.data))


def _check_shapes(program: QuadraticProgram, matrix: Array, n: int) -> None:
    """The kernel reads raw memory, so nothing of the wrong size may reach it."""
    m = len(program.row_lower)
    fits = (
        n > 0
        and matrix.shape == (n, n)
        and program.linear.shape == program.lower.shape == program.upper.shape == (n,)
        and program.rows.shape == (m, n)
        and program.row_lower.shape == program.row_upper.shape == (m,)
    )
    for distance in program.distances:
        fits = fits and distance.weights.shape == distance.centre.shape == (n,)
    if not fits:
        raise InputError(f"the arrays of a quadratic program with {n} variables and {m} rows do not all have that size")


def _pack(program: QuadraticProgram, start: QuadraticResult | None, hs: bool, limit: int, capacity: int) -> Array:
    """A header, the starting x and y, and the program but for its matrix."""
    n, plain_rows, limits = len(program.linear), len(program.row_lower), len(program.distance_limits)
    distances = program.distances
    if start is not None and (start.x.shape != (n,) or start.certificate.status in ("infeasible", "unbounded")):
        start = None
    x = _cold_start(program) if start is None else start.x
    warm = start is not None and start.multipliers.shape == (plain_rows + limits,)
    y = start.multipliers if start is not None and warm else np.zeros(plain_rows + limits)
    header = (n, plain_rows, limits, len(distances), program.curvature, program.ridge, warm, hs, limit, capacity)
    parts = [header, x, y, program.linear, program.lower, program.upper, program.rows.ravel()]
    if distances:
        ceilings = [ceiling for _, ceiling in program.distance_limits]
        parts += [np.zeros(limits * n), program.row_lower, [-np.inf] * limits, program.row_upper, ceilings]
        parts += [distance.weights for distance in distances] + [distance.centre for distance in distances]
    else:
        parts += [program.row_lower, program.row_upper]
    return np.concatenate(parts, dtype=np.float64)  # type: ignore[arg-type]


def _cold_start(program: QuadraticProgram) -> Array:
    """The holdings, where trading is limited or costs something; otherwise nothing held."""
    for distance in program.distances:
        if distance.centre.any():
            return distance.centre
    return np.zeros(len(program.linear))


@lru_cache(maxsize=256)
def _memory_needed(n: int, m: int) -> int:
    """Ask the kernel. Nearly all of it is a triangle of Q, whose pages are touched only as the working set grows."""
    header, memory = np.zeros(HEADER), np.zeros(1)
    header[:2] = n, m
    kernel()(0, header.ctypes.data, memory.ctypes.data)
    return int(header[0])
