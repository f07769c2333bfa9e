"""`minimize` with constraints, against known optima and SciPy."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from portfolio.engine import minimize
from portfolio.engine.constrained.methods import CONSTRAINED
from portfolio.engine.methods import INNER
from portfolio.errors import InputError
from tests.engine.problems import at_least_zero, bowl, equal, path, with_eigenvalues

PENALTIES = ["augmented-lagrangian", "exterior-penalty", "penalty-newton", "barrier"]
HS71 = {
    "fun": lambda x: x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
    "x0": [1, 5, 5, 1],
    "bounds": [(1, 5)] * 4,
    "constraints": [equal(lambda x: x @ x - 40), at_least_zero(lambda x: x.prod() - 25)],
}


def solved(result, x, tolerance=1e-6):
    assert result.success, result.message
    assert_allclose(result.x, x, rtol=0, atol=tolerance)


def distance(v):
    return (v[0] - 2) ** 2 + (v[1] - 3) ** 2


@pytest.mark.parametrize("method", [None, *PENALTIES, "BFGS", "L-BFGS-B", "Newton"])
def test_hock_and_schittkowskis_problem_71(method):
    result = minimize(**HS71, method=method)
    solved(result, [1, 4.7429996, 3.8211500, 1.3794083], 1e-5)
    assert result.method == (method if method in PENALTIES else "augmented-lagrangian")
    assert_allclose(result.multipliers, [-0.1614686, 0.5522937], atol=1e-5)
    assert_allclose(result.bound_multipliers, [-1.0878712, 0, 0, 0], atol=1e-5)
    assert result.kkt.feasibility <= 1e-8 and max(result.kkt.values()) <= 2e-5


@pytest.mark.parametrize("method", [*PENALTIES, "gradient-projection"])
@pytest.mark.parametrize(
    "limit",
    [
        at_least_zero(lambda v: 3 - v[0] - v[1]),
        at_least_zero(lambda v, most: most - v.sum(), jac=lambda v, most: [-1, -1], args=(3,)),
        LinearConstraint([1, 1], ub=3),
        LinearConstraint(csr_array([[1, 1]]), -4, 3),
        NonlinearConstraint(np.sum, -np.inf, 3),
        (
            NonlinearConstraint(
                lambda v: -v.sum(), -3, 10, jac=lambda v: -np.ones(2), hess=lambda v, y: np.zeros((2, 2))
            ),
        ),
    ],
)
def test_each_way_to_write_a_constraint(method, limit):
    result = minimize(distance, [5, 5], method=method, constraints=limit)
    solved(result, [1, 2])
    assert_allclose(result.multipliers, [2], atol=1e-5)


@pytest.mark.parametrize("method", ["augmented-lagrangian", "exterior-penalty", "barrier"])
@pytest.mark.parametrize("inner", INNER)
def test_any_inner_method(method, inner):
    options = {"inner": inner, "ctol": 1e-5}
    result = minimize(
        distance, [0, 0], (), method, constraints=LinearConstraint([1, 1], ub=3), tol=1e-4, options=options
    )
    assert result.inner == inner
    if inner == "hooke-jeeves" and not result.success:  # Moves along the axes cannot follow a narrow diagonal valley.
        assert_allclose(result.x, [1, 2], atol=0.02)
    else:
        solved(result, [1, 2], 1e-3)


@pytest.mark.parametrize("power", [1, 1.5, 2, 3])
def test_the_penalty_with_other_powers(power):
    options = {"power": power, "trace": True, "ctol": 1e-6}
    result = minimize(
        lambda x: 3 * x**2 - 8 * x,
        0,
        (),
        "exterior-penalty",
        constraints=at_least_zero(lambda x: 1 - x),
        options=options,
    )
    solved(result, [1])
    x = result.trace[1].x[0]
    assert 6 * x - 8 + power * (x - 1) ** (power - 1) == pytest.approx(0, abs=1e-6)
    assert power > 1 or result.nit == 2  # The penalty is exact once t exceeds the multiplier, 2.


def test_the_augmented_lagrangians_multipliers_converge_at_a_fixed_penalty():
    options = {"penalty": 100, "trace": True}
    result = minimize(lambda v: v @ v + v[0] * v[1], [0, 0], constraints=equal(lambda v: v.sum() - 2), options=options)
    # Each round multiplies the error in the multiplier, −3, by 3 / (3 + 4t).
    assert_allclose([each.estimates[0] + 3 for each in result.trace[1:3]], [9 / 403, 27 / 403**2], rtol=1e-3)
    assert {each.penalty for each in result.trace[1:]} == {100}


def test_penalty_newton_takes_the_direction_that_defines_it():
    start, t, row = np.array([3.0, 1.0]), 5, np.array([1.0, 2.0])
    options = {"penalty": t, "step": "fixed", "inner_maxiter": 1, "maxiter": 1}
    result = minimize(distance, start, (), "penalty-newton", constraints=LinearConstraint(row, 1, 1), options=options)
    gradient = 2 * (start - [2, 3]) + 2 * t * (row @ start - 1) * row
    assert_allclose(result.x, start - np.linalg.solve(np.eye(2) + 2 * t * np.outer(row, row), gradient), atol=1e-6)


@pytest.mark.parametrize("method", CONSTRAINED)
@pytest.mark.parametrize("seed", range(3))
def test_linear_equalities_against_the_kkt_system(method, seed):
    problem, rng = with_eigenvalues(np.linspace(1, 3, 6), seed), np.random.default_rng(seed + 9)
    rows, b = rng.normal(size=(2, 6)), rng.normal(size=2)
    exact = np.linalg.solve(np.block([[problem.matrix, rows.T], [rows, np.zeros((2, 2))]]), np.append(problem.b, b))
    result = minimize(problem, np.zeros(6), (), method, constraints=LinearConstraint(rows, b, b), **problem.derivatives)
    solved(result, exact[:6])
    assert_allclose(result.v[0], exact[6:], atol=1e-5)
    assert result.kind == "minimum"


@pytest.mark.parametrize("method", CONSTRAINED)
def test_a_constraint_given_twice(method):
    solved(minimize(distance, [0, 0], method=method, constraints=[equal(lambda v: v.sum() - 3)] * 2), [1, 2])


@pytest.mark.parametrize("method", CONSTRAINED)
def test_constraints_that_leave_one_point(method):
    solved(minimize(distance, [0, 0], method=method, constraints=equal(lambda v: v - [4, 5])), [4, 5])


@pytest.mark.parametrize("method", ["augmented-lagrangian", "exterior-penalty", "barrier", "gradient-projection"])
@pytest.mark.parametrize("seed", range(8))
def test_random_polytopes_against_slsqp(method, seed):
    problem, rng = with_eigenvalues(np.geomspace(0.05, 2, 8), seed), np.random.default_rng(seed)
    limits = [LinearConstraint(np.ones(8), 1, 1), LinearConstraint(rng.normal(size=(6, 8)), -1.5, 1.2)]
    call = {
        "x0": rng.normal(size=8),
        "jac": problem.derivatives["jac"],
        "bounds": Bounds(-0.5, 1),
        "constraints": limits,
    }
    expected = scipy.optimize.minimize(problem, method="SLSQP", tol=1e-14, **call)
    solved(minimize(problem, method=method, **call), expected.x, 1e-5)


def test_the_fields_and_multipliers_are_those_of_scipys_methods():
    ours, slsqp = minimize(**HS71), scipy.optimize.minimize(**HS71, method="SLSQP", tol=1e-12)
    assert set(slsqp) <= set(ours)
    assert_allclose(ours.multipliers, slsqp.get("multipliers", ours.multipliers), atol=1e-5)
    limit = NonlinearConstraint(lambda v: v @ v, 0.5, 1)
    theirs = scipy.optimize.minimize(distance, [0.5, 0.6], method="trust-constr", constraints=limit)
    assert_allclose(minimize(distance, [0.5, 0.6], constraints=limit).v, theirs.v, atol=1e-3)


@pytest.mark.parametrize("of_value", [1e-8, 1, 1e8])
@pytest.mark.parametrize("of_limit", [1e-8, 1, 1e6])
def test_units_do_not_matter_to_the_default_method(of_value, of_limit):
    result = minimize(
        lambda v: of_value * distance(v), [0, 0], constraints=at_least_zero(lambda v: of_limit * (1 - v @ v))
    )
    solved(result, np.array([2, 3]) / 13**0.5)


def test_a_steep_variable_at_its_bound_does_not_excuse_another():
    limits = {"bounds": [(0, None), (None, None)], "constraints": at_least_zero(lambda v: 9 - v.sum())}
    solved(minimize(lambda v: 1e9 * v[0] + (v[1] - 1) ** 2, [0, 0], **limits), [0, 1])


def test_gradient_projection_and_the_barrier_stay_feasible():
    limits = {"bounds": [(0, None)] * 2, "constraints": LinearConstraint([[1, 1], [1, 5]], ub=[2, 5])}

    def fun(v):
        return 2 * v @ v - 2 * v[0] * v[1] - 4 * v[0] - 6 * v[1]

    result = minimize(fun, [0, 0], method="gradient-projection", jac="cs", options={"trace": True}, **limits)
    # The gradient (−4, −6) leads to the second row, and its projection along that row to the optimum.
    assert_allclose(path(result), [(10 / 17, 15 / 17), (35 / 31, 24 / 31)], atol=1e-12)
    seen = []
    solved(minimize(fun, [9, 9], method="barrier", options={"inner_callback": seen.append}, **limits), result.x)
    assert (np.array(seen) > 0).all() and (np.array(seen) @ [[1, 1], [1, 5]] < [2, 5]).all()


@pytest.mark.parametrize("inner", ["bfgs", "newton", "cg", "dogleg", "nelder-mead", "hooke-jeeves"])
def test_elimination_keeps_every_iterate_on_the_constraints(inner):
    options = {"inner": inner, "trace": True}
    result = minimize(
        lambda v: v**2 @ [1, 2, 4],
        [3, 3, 3],
        (),
        "elimination",
        constraints=equal(lambda v: v.sum() - 7),
        options=options,
    )
    solved(result, [4, 2, 1], 1e-5)
    assert_allclose(path(result).sum(axis=1), 7, atol=1e-12)


@pytest.mark.parametrize(
    ("method", "limit", "words"),
    [
        ("gradient-projection", equal(lambda v: v @ v - 1), r"constraints\[0\] is not linear"),
        ("elimination", equal(lambda v: abs(v[0]) - 1), "is not linear"),
        ("elimination", at_least_zero(np.sum), "only equalities"),
        ("lagrange-newton", at_least_zero(np.sum), "only equalities"),
    ],
)
def test_a_method_refuses_constraints_that_it_cannot_take(method, limit, words):
    with pytest.raises(InputError, match=words):
        minimize(bowl, [1, 1], method=method, constraints=limit)


def test_many_variables_with_one_constraint():
    target = np.random.default_rng(0).normal(size=5000) / 100
    limits = {"bounds": Bounds(0, np.inf), "constraints": LinearConstraint(np.ones(5000), 1, 1)}
    result = minimize(lambda x: ((x - target) @ (x - target), 2 * (x - target)), np.zeros(5000), jac=True, **limits)
    level = scipy.optimize.brentq(lambda level: np.maximum(target - level, 0).sum() - 1, -1, 1, xtol=1e-15)
    solved(result, np.maximum(target - level, 0))
