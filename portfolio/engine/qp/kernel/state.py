"""What the kernel holds in memory, carved from the caller's buffers."""

from typing import NamedTuple

from portfolio.engine.qp.kernel.vectors import Floats, Integers, compiled, shifted


class Model(NamedTuple):
    """The program, scaled in place. Q = `factor` · `matrix` + `ridge` · I."""

    n: int
    m: int
    plain_rows: int  # rows past these are distance limits, written for each variable's present segment
    distances: int  # the limits, and then the costs if there are any
    matrix: Floats
    factor: float
    ridge: float
    c: Floats
    lower: Floats
    upper: Floats
    rows: Floats
    row_lower: Floats
    row_upper: Floats
    weights: Floats
    centres: Floats


class Point(NamedTuple):
    """The iterate, which the penalty rounds hand to the finish."""

    x: Floats
    y: Floats
    qx: Floats
    multiplied: Floats  # the x that `qx` belongs to
    activity: Floats  # Ax
    diagonal: Floats  # of Q
    left: Floats  # a member's segment, and c plus the slope of the costs on it
    right: Floats
    slope: Floats
    pull: Floats  # how fast the Lagrangian falls as a resting variable moves; the sign says which way
    kink: Floats
    members: Integers
    triangle: Floats  # Q on the members during the rounds; the factor of the reduced Hessian during the finish


class Subproblem(NamedTuple):
    """One penalty round: vectors over the members, followed by the rows where they have k + m entries."""

    z: Floats
    value: Floats  # k + m: x + z/t and Ax + y/t
    low: Floats  # k + m
    high: Floats  # k + m
    excess: Floats  # k + m: value less its projection
    direction: Floats  # k + m
    rows: Floats
    smooth: Floats  # the gradient without the penalty
    gradient: Floats
    previous: Floats
    preconditioned: Floats
    curved: Floats  # Q · direction
    diagonal: Floats  # D without the penalty: half of Q's diagonal, and σ
    inverse: Floats  # D⁻¹
    penalised: Integers  # the rows in the preconditioner
    capacitance: Floats  # the factor of I/t + A D⁻¹ Aᵀ
    small: Floats


class Basis(NamedTuple):
    """The finish's binding rows, solved for the first r members: x_basic = B⁻¹ target − T x_other."""

    side: Floats  # for each row: −1 or 1 where it binds at its lower or upper limit, else 0
    target: Floats
    binding: Integers
    tableau: Floats  # T, with rows n apart
    inverse: Floats  # B⁻¹, with rows m apart
    coupling: Floats  # the basic members' part in the reduced Hessian, with rows n apart
    gradient: Floats
    direction: Floats
    scratch: Floats  # 2n + m


@compiled
def take(memory: Floats, used: Integers, size: int) -> Floats:
    """The next `size` entries of `memory`."""
    start = used[0]
    used[0] = start + size
    return shifted(memory, start)


@compiled
def carve_point(answer: Floats, floats: Floats, integers: Integers, used: Integers, n: int, m: int) -> Point:
    return Point(
        x=answer,
        y=shifted(answer, n),
        qx=take(floats, used, n),
        multiplied=take(floats, used, n),
        activity=take(floats, used, m),
        diagonal=take(floats, used, n),
        left=take(floats, used, n),
        right=take(floats, used, n),
        slope=take(floats, used, n),
        pull=take(floats, used, n),
        kink=take(floats, used, n),
        members=shifted(integers, m),
        triangle=take(floats, used, n * (n + 1) // 2),
    )


@compiled
def carve_subproblem(floats: Floats, integers: Integers, used: Integers, n: int, m: int) -> Subproblem:
    return Subproblem(
        z=take(floats, used, n),
        value=take(floats, used, n + m),
        low=take(floats, used, n + m),
        high=take(floats, used, n + m),
        excess=take(floats, used, n + m),
        direction=take(floats, used, n + m),
        rows=take(floats, used, m * n),
        smooth=take(floats, used, n),
        gradient=take(floats, used, n),
        previous=take(floats, used, n),
        preconditioned=take(floats, used, n),
        curved=take(floats, used, n),
        diagonal=take(floats, used, n),
        inverse=take(floats, used, n),
        penalised=integers,
        capacitance=take(floats, used, m * (m + 1) // 2),
        small=take(floats, used, m),
    )


@compiled
def carve_basis(floats: Floats, integers: Integers, used: Integers, n: int, m: int) -> Basis:
    most_rows = min(m, n + 1)
    return Basis(
        side=take(floats, used, m),
        target=take(floats, used, m),
        binding=integers,
        tableau=take(floats, used, most_rows * n),
        inverse=take(floats, used, most_rows * m),
        coupling=take(floats, used, most_rows * n),
        gradient=take(floats, used, n),
        direction=take(floats, used, n),
        scratch=take(floats, used, 2 * n + m),
    )
