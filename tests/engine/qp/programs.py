"""Awkward random programs, and Clarabel's answer to them."""

import clarabel
import numpy as np
from scipy import sparse

from portfolio.engine.qp.problem import Distance, QuadraticProgram


def budget_program(mean, covariance, risk_aversion, lower=0.0, upper=1.0):
    n = len(mean)
    return QuadraticProgram(
        linear=-(1 - risk_aversion) * np.asarray(mean, dtype=float),
        matrix=np.asarray(covariance, dtype=float),
        lower=np.full(n, lower, dtype=float),
        upper=np.full(n, upper, dtype=float),
        rows=np.ones((1, n)),
        row_lower=np.ones(1),
        row_upper=np.ones(1),
        curvature=2 * risk_aversion,
    )


def add_row(program, coefficients, low=-np.inf, high=np.inf):
    program.rows = np.vstack([program.rows, coefficients])
    program.row_lower = np.append(program.row_lower, low)
    program.row_upper = np.append(program.row_upper, high)
    return program


def random_moments(rng, n):
    """Often singular, with duplicated or riskless assets, and with equal, tied or negative means."""
    periods = rng.choice([2, max(2, n // 2), 3 * n + 5])
    returns = rng.normal(size=(periods, n)) + rng.normal(size=(periods, 1)) * rng.uniform(0, 2, n)
    returns *= rng.uniform(0.2, 1, n) ** rng.choice([1, 1, 4])
    mean = rng.normal(0.3, 0.5, n)
    for _ in range(rng.choice([0, 0, 1, 3])):
        copy, original = rng.integers(n, size=2)
        returns[:, copy] = returns[:, original]
        mean[copy] = mean[rng.choice([copy, original])]
    returns[:, rng.integers(n, size=rng.choice([0, 0, 1, 2]))] = 0
    mean = [mean, mean, mean, np.full(n, 0.4), -np.abs(mean), mean.round(1)][rng.integers(6)]
    return mean, returns.T @ returns / periods


def random_program(seed, largest=40):
    """Its rows and limits are met by a hidden point, often exactly; one in six is then pushed until it may not be."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, largest + 1))
    mean, covariance = random_moments(rng, n)
    bounds = [(0, 1), (0, 1), (0, min(1, 3 / n)), (0, 1 / n), (1 / n, 1), (-0.3, 1), (-2 / n, 2 / n), (0.5 / n, 2 / n)]
    program = budget_program(mean, covariance, rng.choice([0, 1e-9, 1e-4, 0.1, 0.5, 0.9, 1]), *bounds[rng.integers(8)])
    program.ridge = rng.choice([0, 0, 0, 0.01])
    hidden = _point_within(rng, program)
    push = 0.3 * (rng.random() < 1 / 6)
    for _ in range(rng.choice([0, 0, 1, 3, 8, 25])):
        choices = [
            rng.random(n) < 0.3,
            rng.random(n) < 0.6,
            rng.normal(size=n),
            mean,
            program.rows[-1],
            1 - program.rows[-1],
        ]
        row = choices[rng.integers(6)] * 1.0
        value, room = row @ hidden + push * rng.normal(), rng.choice([0, 0.02, 0.2])
        limits = [(value - room, np.inf), (-np.inf, value + room), (value - room, value + room)]
        add_row(program, row, *limits[rng.integers(3)])
    holdings = rng.dirichlet(np.ones(n)) * (rng.random(n) < rng.choice([0.3, 1]))
    if rng.random() < 0.3:
        program.costs = Distance(rng.choice([0.001, 0.1, 2]) * rng.uniform(0, 1, n).round(1), holdings)
    for distance in (Distance(np.ones(n), holdings), Distance(np.ones(n), np.zeros(n))):
        if rng.random() < 0.3:
            program.distance_limits += ((distance, distance(hidden) * rng.choice([1, 1.2]) - push),)
    return program


def _point_within(rng, program):
    n = len(program.linear)
    corner = program.lower.copy()
    for i in rng.permutation(n):
        corner[i] += min(program.upper[i] - corner[i], max(1 - corner.sum(), 0))
    share = rng.choice([0, 0.5, 1])
    return share * corner + (1 - share) / n


def objective(program, x):
    quadratic = program.curvature * x @ program.matrix @ x + program.ridge * x @ x
    return program.linear @ x + quadratic / 2 + (program.costs(x) if program.costs else 0)


def clarabel_answer(program):
    """Its status and x, with one extra variable for each absolute value."""
    n, distances = len(program.linear), program.distances
    width = n * (1 + len(distances))
    pick = [np.eye(n, width, n * block) for block in range(1 + len(distances))]
    rows, equal = program.rows @ pick[0], program.row_lower == program.row_upper
    sides = [
        (rows[equal], program.row_upper[equal]),
        (rows[~equal], program.row_upper[~equal]),
        (-rows[~equal], -program.row_lower[~equal]),
        (pick[0], program.upper),
        (-pick[0], -program.lower),
    ]
    for size, distance in zip(pick[1:], distances, strict=True):
        sides += [(pick[0] - size, distance.centre), (-pick[0] - size, -distance.centre)]
    for size, (distance, limit) in zip(pick[1:], program.distance_limits, strict=False):
        sides.append(([distance.weights @ size], [limit]))
    matrix, limits = np.vstack([side[0] for side in sides]), np.concatenate([side[1] for side in sides])
    finite = np.isfinite(limits)
    linear = program.linear @ pick[0] + (program.costs.weights @ pick[-1] if program.costs else 0)
    quadratic = pick[0].T @ (program.curvature * program.matrix + program.ridge * np.eye(n)) @ pick[0]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(finite.sum() - equal.sum()))]
    upper_triangle = sparse.csc_matrix(np.triu(quadratic))
    answer = clarabel.DefaultSolver(
        upper_triangle, linear, sparse.csc_matrix(matrix[finite]), limits[finite], cones, settings
    ).solve()
    return str(answer.status), np.array(answer.x[:n])
