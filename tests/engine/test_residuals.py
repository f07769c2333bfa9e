"""`least_squares`, `linear_least_squares` and `root`."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from portfolio.engine import Status, least_squares, linear_least_squares, root
from portfolio.engine.residuals import equations, fitting
from portfolio.errors import InputError

TIMES = np.linspace(0, 4, 30)
OBSERVED = 2.5 * np.exp(-1.3 * TIMES) + 0.5 + np.random.default_rng(0).normal(0, 0.05, 30)
EXACTLY = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "jac": "cs"}
SYSTEMS = [name for name in equations.METHODS if name != "secant"]


def decay(p, observed=OBSERVED):
    return p[0] * np.exp(-p[1] * TIMES) + p[2] - observed


def brown_dennis(x):
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def solved(result, x, tolerance=1e-7):
    assert result.success, result.message
    assert_allclose(result.x, x, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("method", fitting.METHODS)
@pytest.mark.parametrize(
    "bounds", [(-np.inf, np.inf), ([0, 0, 0.6], [2.2, 5, 5]), scipy.optimize.Bounds([0] * 3, [1.5] * 3)]
)
def test_a_fit_has_scipys_fields_and_values(method, bounds):
    ours = least_squares(decay, [1, 1, 1], bounds=bounds, method=method.upper())
    theirs = scipy.optimize.least_squares(decay, [1, 1, 1], bounds=bounds, **EXACTLY)
    solved(ours, theirs.x)
    assert set(theirs) <= set(ours)
    for field in ("cost", "fun", "jac", "grad", "active_mask"):
        assert_allclose(ours[field], theirs[field], atol=1e-6)


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_robust_losses(loss):
    call = {"loss": loss, "f_scale": 0.1, "kwargs": {"observed": OBSERVED + 3 * (np.arange(30) % 9 == 4)}}
    ours = least_squares(decay, [2, 1, 0.4], **call)
    theirs = scipy.optimize.least_squares(decay, [2, 1, 0.4], **call, **EXACTLY)
    solved(ours, theirs.x, 1e-6)
    assert ours.cost == pytest.approx(theirs.cost)
    assert_allclose(ours.fun, theirs.fun, atol=1e-6)


# Moré, Garbow and Hillstrom (1981): residuals, start, and the least sum of squares.
CLASSICS = {
    "rosenbrock": (lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1], 0),
    "powell badly scaled": (lambda x: [1e4 * x[0] * x[1] - 1, np.exp(-x).sum() - 1.0001], [0, 1], 0),
    "brown badly scaled": (lambda x: [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2], [1, 1], 0),
    "powell singular": (
        lambda x: [x[0] + 10 * x[1], 5**0.5 * (x[2] - x[3]), (x[1] - 2 * x[2]) ** 2, 10**0.5 * (x[0] - x[3]) ** 2],
        [3, -1, 0, 1],
        0,
    ),
    "jennrich": (lambda x: [2 + 2 * i - np.exp(i * x).sum() for i in range(1, 11)], [0.3, 0.4], 124.362),
    "brown and dennis": (brown_dennis, [25, 5, -5, -1], 85822.2),
}


@pytest.mark.parametrize("method", ["lm", "hybrid"])
@pytest.mark.parametrize("name", CLASSICS)
def test_classic_problems(name, method):
    fun, start, least = CLASSICS[name]
    result = least_squares(fun, start, method=method)
    assert result.success, result.message
    assert 2 * result.cost == pytest.approx(least, rel=1e-5, abs=1e-20)


def test_the_hybrid_turns_to_bfgs_on_large_residuals_and_is_quicker_there():
    hybrid, plain = (
        least_squares(brown_dennis, [25, 5, -5, -1], "cs", method=method, options={"trace": True})
        for method in ("hybrid", "gauss-newton")
    )
    assert [hybrid.trace[1].model, hybrid.trace[-1].model] == ["gauss-newton", "bfgs"]
    assert hybrid.nit < plain.nit / 3


def test_gauss_newton_ends_a_linear_fit_in_one_step():
    matrix, b = np.vander(TIMES, 4), OBSERVED
    result = least_squares(
        lambda x, b: matrix @ x - b, np.zeros(4), lambda x, b: matrix, method="gauss-newton", args=(b,)
    )
    solved(result, np.polyfit(TIMES, b, 3), 1e-10)
    assert result.nit == 1


@pytest.mark.parametrize("method", fitting.METHODS)
def test_dependent_unused_and_too_many_parameters(method):
    result = least_squares(lambda p: (p[0] + p[1]) * TIMES - OBSERVED, [1, 2, 3], method=method)
    assert result.success and result.x[:2].sum() == pytest.approx(TIMES @ OBSERVED / (TIMES @ TIMES))
    result = least_squares(lambda p: p @ p - 4, [1, 2, 3], method=method)
    assert result.success and result.cost < 1e-25


@pytest.mark.parametrize("units", [1e-10, 1e10])
def test_the_units_of_the_residuals_do_not_matter(units):
    solved(least_squares(lambda p: units * decay(p), [1, 1, 1]), least_squares(decay, [1, 1, 1]).x)
    solved(root(lambda x: units * (x**2 - 2), 1), [2**0.5])


def test_a_fit_stops_at_its_limits():
    assert least_squares(decay, [1, 1, 1], max_nfev=6).status == Status.EVALUATION_LIMIT
    assert least_squares(decay, [1, 1, 1], options={"maxiter": 1}).status == Status.ITERATION_LIMIT
    assert root(np.cos, 1, options={"maxiter": 1}).status == Status.ITERATION_LIMIT


@pytest.mark.parametrize("seed", range(30))
def test_linear_least_squares_against_scipy(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 25, 2)
    matrix, b = rng.normal(size=(rows, columns)) * 10 ** rng.uniform(-2, 2, columns), rng.normal(size=rows)
    matrix[:, 0] = matrix[:, -1]
    for lower, upper in ((-np.inf, np.inf), (0, np.inf), (-0.1, 0.3)):
        ours = linear_least_squares(matrix, b, [(lower, upper)] * columns)
        assert ours.success and ((lower <= ours.x) & (ours.x <= upper)).all()
        assert ours.cost <= scipy.optimize.lsq_linear(matrix, b, (lower, upper), tol=1e-14).cost + 1e-10


@pytest.mark.parametrize("method", SYSTEMS)
@pytest.mark.parametrize("exact", [False, True])
def test_a_system_against_scipy(method, exact):
    def fun(x, load):
        return 3 * x - np.roll(x, 1) + x**3 - load

    def both(x, load):
        return fun(x, load), np.diag(3 + 3 * x**2) - np.roll(np.eye(8), 1, axis=0)

    seen, load = [], np.linspace(-1, 2, 8)
    ours = root(both if exact else fun, np.zeros(8), (load,), method, exact, callback=lambda x, r: seen.append(r))
    solved(ours, scipy.optimize.root(fun, np.zeros(8), (load,), tol=1e-13).x, 1e-9)
    assert len(seen) == ours.nit and np.abs(ours.fun).max() <= 1e-10
    assert_allclose(seen[-1], ours.fun)


def test_broyden_spares_the_jacobians():
    results = [root(lambda x: 4 * x + np.sin(np.roll(x, 1)) - 1, np.zeros(40), method=m) for m in ("broyden", "newton")]
    assert results[0].success and results[0].njev == 1 and results[0].nfev < results[1].nfev / 2


def test_the_secant_methods_iterates():
    result = root(lambda x: x**2 - 2, 1, method="secant", options={"x1": 2, "trace": True})
    assert_allclose([each.x[0] for each in result.trace[:6]], [1, 2, 4 / 3, 7 / 5, 58 / 41, 816 / 577])
    solved(result, [2**0.5], 1e-10)


@pytest.mark.parametrize("method", ["dogleg", "lm", "newton", "inexact-newton", "broyden"])
def test_starts_from_which_plain_newton_fails(method):
    solved(root(np.arctan, 10, method=method), [0])
    solved(root(lambda v: [v[0] + v[1] - 3, v @ v - 9], [1, 1.001], method=method), [0, 3])
    # The Jacobian is singular at the start.
    assert root(lambda v: [v[0] - 1, v[0] * v[1] - 2], [0, 0], method=method).success


@pytest.mark.parametrize("method", ["dogleg", "lm", "newton", "secant"])
def test_a_double_root(method):
    solved(root(lambda x: (x - 1) ** 2, 3, method=method), [1], 1e-5)


def test_homotopy_passes_turning_points_where_descent_is_trapped():
    def fun(x):
        return x**3 - 12 * x + 30

    assert root(fun, 4, options={"x_scale": 1, "max_trust_radius": 1}).status == Status.NOT_A_ROOT
    result = root(fun, 4, method="homotopy", options={"trace": True})
    solved(result, [min(np.roots([1, 0, -12, 30]).real)])
    weights = np.array([each.homotopy for each in result.trace])
    assert (weights[0], weights[-1]) == (0, 1) and np.diff(weights).min() < 0
    for each in result.trace:
        assert each.homotopy * fun(each.x) + (1 - each.homotopy) * (each.x - 4) == pytest.approx(0, abs=1e-6)


def test_a_fit_takes_scipys_rarer_arguments():
    def loss(z):
        return np.array([np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2])

    given = {
        "loss": loss,
        "f_scale": 0.05,
        "args": [OBSERVED],
        "diff_step": [1e-7] * 3,
        "jac_sparsity": np.ones((30, 3)),
    }
    expected = scipy.optimize.least_squares(decay, [2, 1, 1], loss="cauchy", f_scale=0.05, **EXACTLY)
    solved(least_squares(decay, [2, 1, 1], **given), expected.x)


def test_equations_on_a_grid():
    wanted = np.arange(1.0, 7.0).reshape(2, 3)
    result = root(lambda grid: grid**3 - wanted**3, np.ones((2, 3)), method="krylov")
    assert result.x.shape == (2, 3)
    solved(result, wanted)


def test_a_root_comes_with_the_factors_of_its_jacobian():
    matrix = np.array([[3.0, 1.0], [1.0, 2.0]])
    hybr, lm = (root(lambda x: matrix @ x - 1, [1, 1], (), name, lambda x: matrix) for name in ("hybr", "lm"))
    assert_allclose(hybr.fjac.T @ [hybr.r[:2], [0, hybr.r[2]]], matrix)
    assert_allclose(lm.cov_x, np.linalg.inv(matrix.T @ matrix))
    assert set(lm) >= set(scipy.optimize.root(lambda x: matrix @ x - 1, [1, 1], method="lm"))


def test_a_homotopy_path_that_is_lost_says_so():
    result = root(lambda x: x**2 - 1, -2, method="homotopy")
    assert not result.success and "runs off to infinity" in result.message


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: root(np.sin, [1, 2], method="secant"), "one variable"),
        (lambda: root(np.sum, [1, 2], method="broyden"), "as many equations"),
        (lambda: root(np.sin, 1, method="newtn"), "did you mean 'newton'"),
        (lambda: least_squares(decay, [1, 1, 1], loss="hubert"), "did you mean 'huber'"),
        (lambda: least_squares(decay, [1, 1, 1], x_scale=[1, 2]), "x_scale must be"),
        (lambda: least_squares(decay, [1, 1, 1], bounds=(1, 0)), "no number lies between"),
        (lambda: linear_least_squares(np.eye(2), [1, 2, 3]), "2 rows"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
