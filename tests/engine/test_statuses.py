"""Each way of failing has its own status, and none of them is ever a success."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, rosen, rosen_der

from portfolio.engine import Status, classify, conjugate_gradients, least_squares, minimize, root
from portfolio.engine.constrained.methods import CONSTRAINED
from portfolio.engine.core.result import MESSAGES
from portfolio.engine.methods import UNCONSTRAINED
from portfolio.engine.residuals import equations, fitting
from tests.engine.problems import at_least_zero, bowl, equal

DIRECT = ["hooke-jeeves", "nelder-mead", "powell"]
WITH_GRADIENT = [name for name in UNCONSTRAINED if name not in DIRECT]
PENALTIES = ["augmented-lagrangian", "exterior-penalty", "barrier"]


def ends(result, *statuses):
    assert result.status in statuses, result.message
    assert result.success is (result.status == Status.CONVERGED)


def test_every_status_has_its_own_message():
    assert len({MESSAGES[status] for status in Status}) == len(Status)


@pytest.mark.parametrize("method", UNCONSTRAINED)
@pytest.mark.parametrize(
    "fun", [lambda v: v[0] + 2 * v[1], lambda v: v[0] ** 2 - v[1] ** 2, lambda v: -np.exp(v.sum())]
)
def test_unbounded(method, fun):
    ends(minimize(fun, [1, 0.5], method=method), Status.UNBOUNDED)


@pytest.mark.parametrize("method", UNCONSTRAINED)
def test_a_slope_that_fades_but_never_ends_is_no_minimum(method):
    assert not minimize(lambda x: -np.log(x), 1, method=method, options={"maxiter": 300}).success


@pytest.mark.parametrize("method", CONSTRAINED)
def test_unbounded_along_a_constraint(method):
    result = minimize(lambda v: -v[0] - v[1], [0, 1], method=method, constraints=equal(lambda v: v[0] - 2 * v[1]))
    assert not result.success
    assert result.status == Status.UNBOUNDED or method.endswith("newton")  # These two cannot lengthen their steps.


@pytest.mark.parametrize("method", PENALTIES)
def test_a_penalised_function_without_a_minimum_is_not_an_unbounded_problem(method):
    result = minimize(lambda x: -(x**3), 0.5, method=method, constraints=at_least_zero(lambda x: 2 - x))
    ends(result, Status.CONVERGED)
    assert_allclose([*result.x, *result.multipliers], [2, 12], atol=1e-5)


@pytest.mark.parametrize("method", CONSTRAINED)
def test_equalities_that_conflict(method):
    ends(minimize(bowl, [0, 0], method=method, constraints=LinearConstraint(np.ones((2, 2)), [1, 2], [1, 2])), 5)


@pytest.mark.parametrize("method", PENALTIES)
@pytest.mark.parametrize(
    ("fun", "limits"),
    [
        (bowl, {"constraints": [at_least_zero(lambda v: 1 - v @ v), at_least_zero(lambda v: v[0] - 2)]}),
        (bowl, {"constraints": equal(lambda v: v @ v + 1)}),
        (bowl, {"constraints": equal(lambda v: v.sum() - 1), "bounds": [(0, 0.4)] * 2}),
        (bowl, {"constraints": equal(lambda v: v.sum() - 1), "bounds": [(0, 0.49999)] * 2}),
        (lambda v: -v.sum(), {"constraints": LinearConstraint([[1, -1], [1, -1]], [1, -np.inf], [np.inf, 0])}),
    ],
)
def test_infeasible(method, fun, limits):
    result = minimize(fun, [0.1, 0.2], method=method, **limits)
    ends(result, Status.INFEASIBLE)
    assert result.constr_violation > 1e-5


def test_a_start_where_the_violation_is_level_is_not_infeasibility():
    result = minimize(
        lambda v: v @ v, [0, 0], jac=lambda v: 2 * v, constraints=equal(lambda v: v @ v - 1, jac=lambda v: 2 * v)
    )
    ends(result, Status.CONVERGED)
    assert result.fun == pytest.approx(1)


def test_a_barrier_says_when_there_is_no_interior():
    result = minimize(bowl, [0, 0], method="barrier", constraints=at_least_zero(lambda v: [v[0] - 3, 3 - v[0]]))
    assert not result.success and "strictly inside" in result.message


@pytest.mark.parametrize("method", [*UNCONSTRAINED, *CONSTRAINED])
def test_nan_at_the_start(method):
    limits = equal(lambda v: v.sum()) if method in CONSTRAINED else ()
    ends(minimize(lambda v: np.nan, [1, -1], method=method, constraints=limits), Status.NOT_FINITE)


@pytest.mark.parametrize("method", PENALTIES)
def test_a_constraint_that_is_nan(method):
    ends(minimize(bowl, [1, 1], method=method, constraints=equal(lambda v: np.nan)), Status.NOT_FINITE)


@pytest.mark.parametrize(
    ("solve", "method"), [*((root, name) for name in equations.METHODS), *((least_squares, n) for n in fitting.METHODS)]
)
def test_residuals_that_are_nan_at_the_start_or_only_after_a_long_step(solve, method):
    ends(solve(np.log, -1, method=method), Status.NOT_FINITE)
    result = solve(lambda x: math.log(x[0]) + 2, 3, method=method)
    ends(result, Status.CONVERGED)
    assert result.x == pytest.approx(math.exp(-2))


@pytest.mark.parametrize("method", UNCONSTRAINED)
@pytest.mark.parametrize("log", [np.log, math.log, lambda x: np.log(x) if x > 0 else -np.inf, np.emath.log])
def test_a_step_outside_the_domain_is_shortened(method, log):
    result = minimize(lambda x: 20 * x[0] - log(x[0]), 0.9, method=method)
    ends(result, Status.CONVERGED)
    assert result.x == pytest.approx(0.05, abs=1e-6)


@pytest.mark.parametrize("method", UNCONSTRAINED)
def test_the_edge_of_the_domain_is_not_a_minimum(method):
    assert not minimize(lambda x: x[0] if x[0] > 0 else np.nan, 1, method=method).success


@pytest.mark.parametrize("method", WITH_GRADIENT)
def test_a_wrong_gradient(method):
    result = minimize(rosen, [-1.2, 1], jac=lambda x: -rosen_der(x), method=method)
    ends(result, Status.STALLED if "trust" in method or method == "dogleg" else Status.LINE_SEARCH_FAILED)


@pytest.mark.parametrize("method", UNCONSTRAINED)
def test_limits_on_iterations_and_evaluations(method):
    result = minimize(rosen, [-1.2, 1], method=method, options={"maxiter": 3})
    ends(result, Status.ITERATION_LIMIT)
    assert result.nit == 3 and result.fun == rosen(result.x) < rosen([-1.2, 1])
    ends(minimize(rosen, [-1.2, 1], method=method, options={"maxfev": 12}), Status.EVALUATION_LIMIT)


@pytest.mark.parametrize("method", CONSTRAINED)
def test_limits_with_constraints(method):
    def solve(**options):
        return minimize(
            rosen, [-1, 2, 0], method=method, constraints=LinearConstraint([1, 1, 1], 1, 1), options=options
        )

    ends(solve(maxiter=1), Status.ITERATION_LIMIT)
    ends(solve(maxfev=10), Status.EVALUATION_LIMIT)


@pytest.mark.parametrize("method", WITH_GRADIENT)
def test_a_saddle_is_identified(method):
    result = minimize(
        lambda v: v[0] ** 2 - v[1] ** 2 + v[1] ** 4,
        [1, 0],
        method=method,
        jac=lambda v: [2 * v[0], 4 * v[1] ** 3 - 2 * v[1]],
        hess=lambda v: [[2, 0], [0, 12 * v[1] ** 2 - 2]],
    )
    if method == "trust-subspace":  # It alone follows the negative curvature away.
        assert (result.kind, result.fun) == ("minimum", pytest.approx(-0.25))
    else:
        ends(result, Status.SADDLE)
        assert result.kind == "saddle"


def test_a_saddle_is_identified_from_products_with_a_large_hessian():
    signs = np.append(np.ones(2000), -1)
    result = minimize(
        lambda x: signs @ x**2, signs + 1, (), "newton-cg", lambda x: 2 * signs * x, hessp=lambda x, v: 2 * signs * v
    )
    ends(result, Status.SADDLE)


@pytest.mark.parametrize(
    ("start", "bounds", "kind"), [(0, None, "maximum"), (0, [(0, 1)], "maximum"), (0.5, [(0, 1)], "minimum")]
)
def test_negative_curvature_counts_only_where_no_bound_holds_the_point(start, bounds, kind):
    result = minimize(lambda x: -(x**2), start, (), "newton", lambda x: -2 * x, lambda x: -2, bounds=bounds)
    assert (result.kind, result.success) == (kind, kind == "minimum")


def test_a_flat_valley_is_not_a_saddle():
    for start in np.random.default_rng(0).normal(size=(10, 2)):
        ends(minimize(lambda v: (v @ v - 1) ** 2, start, method="newton"), Status.CONVERGED)


@pytest.mark.parametrize(("start", "kind"), [((-1, -0.5), "minimum"), ((1, 0.5), "maximum")])
def test_the_lagrange_equations_have_a_minimum_and_a_maximum(start, kind):
    result = minimize(np.sum, start, method="lagrange-newton", constraints=equal(lambda v: v @ v - 2))
    assert_allclose(result.x, np.sign(start), atol=1e-7)
    assert (result.kind, result.success) == (kind, kind == "minimum")


@pytest.mark.parametrize("criterion", ["eigenvalues", "minors"])
@pytest.mark.parametrize(
    ("hessian", "jacobian", "kind"),
    [
        ([[2, 1], [1, 2]], None, "minimum"),
        ([[-2, 1], [1, -2]], None, "maximum"),
        ([[1, 2], [2, 1]], None, "saddle"),
        ([[1, 0], [0, 0]], None, "undecided"),
        ([[0, 1], [1, 0]], [[1, -1]], "minimum"),
        ([[0, 1], [1, 0]], [[1, 1]], "maximum"),
        (np.diag([1, 2, -3]), [[1, 0.1, 0.1]], "saddle"),
        (np.diag([-1, -2, 3]), [[1, 0, 0], [0, 1, 0]], "minimum"),
    ],
)
def test_classify(hessian, jacobian, kind, criterion):
    assert classify(hessian, jacobian, criterion=criterion) == kind


def test_the_two_criteria_agree():
    rng = np.random.default_rng(0)
    for _ in range(200):
        hessian, jacobian = rng.normal(size=(4, 4)) + rng.normal() * np.eye(4), rng.normal(size=(rng.integers(3), 4))
        assert classify(hessian, jacobian, criterion="minors") == classify(hessian, jacobian)


@pytest.mark.parametrize("method", [name for name in equations.METHODS if name not in ("secant", "homotopy")])
@pytest.mark.parametrize("units", [1e-12, 1, 1e8])
def test_a_local_minimum_that_is_not_a_root(method, units):
    result = root(lambda x: units * ((x - 1) ** 2 + 1), 3.3, method=method)
    ends(result, Status.NOT_A_ROOT)
    assert result.x == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("method", equations.METHODS)
@pytest.mark.parametrize("fun", [lambda x: x**2 + 1, lambda x: np.exp(-x), lambda x: 1 / x])
def test_an_equation_without_a_root_never_succeeds(method, fun):
    assert not root(fun, 0.7, method=method).success


def test_linear_cg_says_why_it_failed():
    ends(conjugate_gradients(np.diag([1, -1]), [1, 2]), Status.UNBOUNDED)
    ends(conjugate_gradients(np.diag([1, 2]), [1, 2], maxiter=1), Status.ITERATION_LIMIT)
    ends(conjugate_gradients(np.diag([1, 2]), [1, np.nan]), Status.NOT_FINITE)
