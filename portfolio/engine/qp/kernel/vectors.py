"""The decorators, pointers and vector operations that the kernel is written in."""

from typing import Any

from numba import njit, types
from numba.extending import intrinsic

# C pointers. A matrix is stored row after row; a triangle likewise, with i + 1 entries in row i.
Floats = Any
Integers = Any

_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy", "nogil": True}
compiled: Any = njit(**_OPTIONS)
# Lets sums be reordered, and nothing else: infinite bounds must keep their meaning.
vectorised: Any = njit(fastmath={"reassoc", "contract", "nsz"}, **_OPTIONS)


@intrinsic
def shifted(_typing: Any, pointer: Any, offset: Any) -> Any:
    """The pointer to entry `offset`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, offset), generate


@intrinsic
def as_integers(_typing: Any, pointer: Any) -> Any:
    """The same memory, read as 64-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.int64)(pointer), generate


@compiled
def triangle_row(triangle: Floats, row: int) -> Floats:
    return shifted(triangle, row * (row + 1) // 2)


@compiled
def clip(value: float, low: float, high: float) -> float:
    raised = low if value < low else value
    return high if raised > high else raised


@compiled
def fill(target: Floats, value: float, size: int) -> None:
    for i in range(size):
        target[i] = value


@compiled
def copy(target: Floats, source: Floats, size: int) -> None:
    for i in range(size):
        target[i] = source[i]


@compiled
def gather(target: Floats, source: Floats, positions: Integers, size: int) -> None:
    for i in range(size):
        target[i] = source[positions[i]]


@compiled
def multiply(target: Floats, factor: float, size: int) -> None:
    for i in range(size):
        target[i] *= factor


@vectorised
def add_multiple(target: Floats, factor: float, source: Floats, size: int) -> None:
    for i in range(size):
        target[i] += factor * source[i]


@vectorised
def dot(first: Floats, second: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total


@vectorised
def sum_of_sizes(values: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += abs(values[i])
    return total


@compiled
def largest_size(values: Floats, size: int) -> float:
    largest = 0.0
    for i in range(size):
        if abs(values[i]) > largest:
            largest = abs(values[i])
    return largest
