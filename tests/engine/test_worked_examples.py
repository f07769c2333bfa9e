"""The worked examples of Krejić's lecture notes and Štajer's thesis, iterate by iterate, with misprints corrected."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from portfolio.engine import Status, conjugate_gradients, minimize, root
from tests.engine.problems import Quadratic, at_least_zero, equal, path

VALLEY = Quadratic([[2, -1], [-1, 2]], [4, 1])  # x² − xy − 4x + y² − y
NARROW = Quadratic([[2, 4], [4, 12]], [6, 20])  # x² + 4xy + 6y² − 6x − 20y


def traced(problem, start, method, **options):
    return minimize(problem, start, method=method, options={"trace": True, **options}, **problem.derivatives)


def close(actual, expected, digits):
    assert_allclose(actual, expected, rtol=0, atol=0.5001 * 10.0**-digits)


def test_steepest_descent_zigzags_along_the_axes():
    result = traced(Quadratic([[12, 1], [1, 2]], [2, 3]), [1, 1], "steepest-descent", step="exact")
    expected = [(1 / 12, 1), (1 / 12, 35 / 24), (13 / 288, 35 / 24), (13 / 288, 851 / 576), (301 / 6912, 851 / 576)]
    close(path(result)[:5], expected, 12)
    close(result.x, [1 / 23, 34 / 23], 6)


@pytest.mark.parametrize("normalize", [False, True])
def test_steepest_descent_in_a_valley(normalize):
    result = traced(VALLEY, [0, 0], "steepest-descent", step="exact", normalize=normalize)
    close(path(result)[:3], [(2.6154, 0.6538), (2.3819, 1.5879), (2.9208, 1.7226)], 4)
    close(path(result)[12], (3.0000, 1.9999), 4)
    close(result.fun, -7, 10)


def test_steepest_descent_in_a_narrow_valley():
    result = traced(NARROW, [0, 0], "steepest-descent", step="exact")
    close(result.trace[1].step, 109 / 1458, 12)
    close(path(result)[:2], [(0.44856, 1.49520), (-0.95869, 1.91737)], 5)
    close([*result.x, result.fun], [-1, 2, -17], 5)


def test_halving():
    result = traced(NARROW, [0, 0], "steepest-descent", step="halving", step_size=0.1)
    close(path(result)[:2], [(0.6, 2), (0.28, 1.36)], 12)
    assert result.success


def classical_newton(fun, jac, hess, start):
    options = {"trace": True, "step": "fixed", "shift": False}
    return minimize(fun, start, method="newton", jac=jac, hess=hess, tol=1e-12, options=options)


def test_newton_on_a_quartic():
    result = classical_newton(
        lambda v: v[0] ** 4 + v[1] ** 2 - 2 * v[0] * v[1] + 1,
        lambda v: [4 * v[0] ** 3 - 2 * v[1], 2 * v[1] - 2 * v[0]],
        lambda v: [[12 * v[0] ** 2, -2], [-2, 2]],
        [1, 1],
    )
    close(path(result)[:4], np.outer([0.8, 256 / 355, 0.7075053, 0.7071071], [1, 1]), 7)
    assert [np.linalg.norm(iterate.jac) < 1e-3 for iterate in result.trace].index(True) == 4


def test_newton_in_three_variables():
    def fun(v):
        x, y, z = v
        return x**4 + x**3 - x + y**4 - y**2 + y + z**2 - z + x * y * z

    def jac(v):
        x, y, z = v
        return [4 * x**3 + 3 * x**2 - 1 + y * z, 4 * y**3 - 2 * y + 1 + x * z, 2 * z - 1 + x * y]

    def hess(v):
        x, y, z = v
        return [[12 * x**2 + 6 * x, z, y], [z, 12 * y**2 - 2, x], [y, x, 2]]

    result = classical_newton(fun, jac, hess, [1, -1, 1])
    close(path(result)[:3], [(0.7104, -0.9543, 0.8323), (0.5926, -0.9417, 0.7782), (0.5715, -0.9396, 0.7685)], 4)
    close([*result.x, result.fun], [0.570856, -0.939556, 0.768176, -1.911772], 6)


def test_newton_ends_a_quadratic_in_one_step():
    result = traced(Quadratic([[18, 0], [0, 2]], [18, -6]), [0, 0], "newton")
    close(path(result), [(1, -3)], 13)


def test_classical_newton_converges_although_its_value_rises():
    result = classical_newton(
        lambda v: (v[0] ** 2 - v[1]) ** 2 / 2 + (1 - v[0]) ** 2 / 2,
        lambda v: [2 * v[0] * (v[0] ** 2 - v[1]) - 1 + v[0], v[1] - v[0] ** 2],
        lambda v: [[6 * v[0] ** 2 - 2 * v[1] + 1, -2 * v[0]], [-2 * v[0], 1]],
        [2, 2],
    )
    close(path(result)[:3], [(1.8, 3.2), (1.0592593, 0.5733333), (1.0310055, 1.0621741)], 7)
    close(result.x, [1, 1], 11)
    assert result.success


def test_dfp():
    result = traced(Quadratic([[2, -2], [-2, 4]], [1, 2]), [1, 1.5], "dfp", step="exact")
    close([iterate.step for iterate in result.trace[1:]], [0.2, 1.3], 11)
    close(path(result), [(1.4, 1.1), (2, 1.5)], 11)
    close(result.trace[1].hess_inv, [[0.792308, 0.361538], [0.361538, 0.407692]], 6)


CG_EXAMPLES = [
    (Quadratic([[3, -1], [-1, 5]], [5, 0]), [(5 / 3, 0), (25 / 14, 5 / 14)], 11),
    (VALLEY, [(2.6154, 0.6538), (3, 2)], 4),
]


@pytest.mark.parametrize("beta", ["fr", "pr", "hs", "hessian"])
@pytest.mark.parametrize(("problem", "expected", "digits"), CG_EXAMPLES)
def test_nonlinear_conjugate_gradients(problem, expected, digits, beta):
    close(path(traced(problem, [0, 0], "cg", step="exact", beta=beta)), expected, digits)


@pytest.mark.parametrize(("problem", "expected", "digits"), CG_EXAMPLES)
def test_linear_conjugate_gradients(problem, expected, digits):
    close(path(conjugate_gradients(problem.matrix, problem.b, trace=True)), expected, digits)


def rounds(fun, start, constraints, method, bounds=None, **options):
    result = minimize(
        fun, start, (), method, bounds=bounds, constraints=constraints, options={"trace": True, **options}
    )
    assert result.success
    return result, np.array([iterate.get("penalty", iterate.get("weight")) for iterate in result.trace[1:]])


@pytest.mark.parametrize("inner", [None, "newton", "bfgs", "cg"])
def test_penalty_on_an_inequality(inner):
    limit = at_least_zero(lambda x: 1 - x)
    result, t = rounds(lambda x: 3 * x**2 - 8 * x, 0, limit, "exterior-penalty", inner=inner)
    close(t[:3], [1, 10, 100], 12)
    close(path(result)[:, 0], (t + 4) / (t + 3), 8)
    close([-iterate.estimates[0] for iterate in result.trace[1:4]], (2 * t / (t + 3))[:3], 6)
    close([*result.x, *result.multipliers], [1, 2], 6)


@pytest.mark.parametrize("method", ["exterior-penalty", "penalty-newton"])
def test_penalty_on_an_equality(method):
    result, t = rounds(lambda v: v @ v + v[0] * v[1], [3, 0], equal(lambda v: v.sum() - 2), method)
    close(path(result), np.outer(4 * t / (4 * t + 3), [1, 1]), 7)
    close(result.fun, 3, 7)


def test_penalty_with_its_weight_doubled():
    limit = at_least_zero(lambda v: 3 - v.sum())
    result, weight = rounds(
        lambda v: (v[0] - 2) ** 2 + (v[1] - 3) ** 2 + 4, [5, 5], limit, "exterior-penalty", penalty=0.2
    )
    t = weight / 2
    close(path(result), np.add.outer(2 - 4 * t / (1 + 4 * t), [0, 1]), 7)
    close([iterate.penalised for iterate in result.trace[1:4]], [4.5714, 5.6, 5.9512], 4)
    close(result.x, [1, 2], 7)


def test_penalty_on_two_equalities():
    limits = [equal(lambda v: v[0] + v[1]), equal(lambda v: 1 - v[0] - v[1] ** 2)]
    result, _ = rounds(lambda v: (v[0] * v[1]) ** 2, [0, 0], limits, "exterior-penalty", growth=100)
    first, second = result.trace[1:3]
    close([*first.x, first.penalised], [0.541556, -0.550815, 0.113106], 6)
    close([*second.x, second.penalised], [0.616957, -0.617204, 0.145448], 6)
    close([*result.x, result.fun], [0.618034, -0.618034, 0.145898], 6)


@pytest.mark.parametrize("start", [(1, 2), (-3, -1)])
@pytest.mark.parametrize("as_bound", [False, True])
def test_logarithmic_barrier(start, as_bound):
    limits = [at_least_zero(lambda v: v[1] - v[0] ** 2), at_least_zero(lambda v: v[0])]
    bounds = [(0, None), (None, None)] if as_bound else None
    result, a = rounds(np.sum, start, limits[: 2 - as_bound], "barrier", bounds)
    x = (np.sqrt(1 + 8 * a) - 1) / 4
    close(path(result), np.column_stack([x, x**2 + a]), 7)
    close(result.x, [0, 0], 7)


def test_inverse_barrier():
    limits = at_least_zero(lambda v: v - [1, 4])
    result, a = rounds(lambda v: v[0] + (4 + v[1]) ** 3 / 3, [2, 5], limits, "barrier", barrier="inverse")
    # Level in y where (4 + y)² = a / (y − 4)², that is y² − 16 = √a.
    close(path(result), np.column_stack([1 + np.sqrt(a), np.sqrt(16 + np.sqrt(a))]), 6)
    close(result.fun, 515 / 3, 5)


SYSTEM_METHODS = ["dogleg", "lm", "newton", "inexact-newton", "broyden", "broyden-descent"]


@pytest.mark.parametrize("method", SYSTEM_METHODS)
@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_each_quadrant_has_its_root(method, signs):
    result = root(lambda v: [v @ v - 2, v[0] ** 2 - v[1] ** 2], np.multiply(signs, (1.5, 0.6)), method=method)
    assert result.success
    close(result.x, signs, 9)


def test_newton_on_the_two_squares_is_herons_rule_in_each_variable():
    result = root(
        lambda v: [v @ v - 2, v[0] ** 2 - v[1] ** 2],
        [2, 0.5],
        method="newton",
        jac=lambda v: 2 * v * [[1, 1], [1, -1]],
        options={"trace": True},
    )
    close(path(result)[:3], np.outer([5 / 4, 41 / 40, 3281 / 3280], [1, 1]), 12)


def flower(v):
    x, y = v
    return [np.sin(4 * x) + y**2 - 2, x**2 + y**2 - (0.5 * np.sin(6 * np.arctan(y / x)) + 1.5) ** 2]


@pytest.mark.parametrize("method", SYSTEM_METHODS)
@pytest.mark.parametrize("expected", [(0.7528, 1.3674), (-0.8306, 1.3491), (0.3654, -1.0030)])
def test_the_hard_system(method, expected):
    result = root(flower, np.round(expected, 1), method=method)
    assert result.success
    close(result.x, expected, 4)


@pytest.mark.parametrize("method", ["dogleg", "lm", "newton", "broyden"])
def test_the_hard_system_reports_a_local_minimum_as_failure(method):
    results = [root(flower, start, method=method) for start in np.random.default_rng(0).uniform(-2, 2, (25, 2))]
    assert {result.status for result in results} >= {Status.CONVERGED, Status.NOT_A_ROOT}
    for result in results:
        assert result.success == (np.abs(flower(result.x)).max() <= 1e-10)
        if result.status == Status.NOT_A_ROOT:
            around = result.x + 1e-3 * np.random.default_rng(1).normal(size=(20, 2))
            assert min(np.linalg.norm(flower(x)) for x in around) > np.linalg.norm(result.fun)
