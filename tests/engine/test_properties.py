"""What the theory promises of each method."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, rosen, rosen_der

from portfolio.engine import conjugate_gradients, minimize, root
from portfolio.engine.core import updates
from tests.engine.problems import bowl, bowl_gradient, bowl_hessian, equal, path, with_eigenvalues

SEEDS = range(5)


def run(problem, method, **options):
    start = np.zeros(len(problem.b))
    return minimize(problem, start, method=method, tol=1e-9, options={"trace": True, **options}, **problem.derivatives)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["cg", "dfp", "sr1", "bfgs"])
def test_a_convex_quadratic_takes_n_exact_steps(method, seed):
    problem = with_eigenvalues([2, 3, 5, 8, 13, 21], seed)
    result = run(problem, method, step="exact")
    assert (result.success, result.nit) == (True, 6)
    assert_allclose(result.x, problem.minimum, atol=1e-10)
    if method != "cg":
        assert_allclose(result.hess_inv, np.linalg.inv(problem.matrix), atol=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_sr1_needs_one_more_with_unit_steps(seed):
    problem = with_eigenvalues([0.3, 0.6, 2, 3, 5], seed)
    result = run(problem, "sr1", step="fixed")
    assert (result.success, result.nit) == (True, 6)
    assert_allclose(result.hess_inv, np.linalg.inv(problem.matrix), atol=1e-8)


@pytest.mark.parametrize("distinct", [1, 2, 3, 5])
def test_cg_needs_no_more_steps_than_distinct_eigenvalues(distinct):
    problem = with_eigenvalues(np.resize(np.arange(1, distinct + 1), 30))
    assert conjugate_gradients(problem.matrix, problem.b).nit == run(problem, "cg", step="exact").nit == distinct


def test_a_preconditioner_that_leaves_two_eigenvalues_leaves_two_steps():
    diagonal = np.geomspace(1, 1e4, 40)
    matrix = np.diag(diagonal) + 1.0
    result = conjugate_gradients(matrix, np.arange(40), preconditioner=lambda r: r / diagonal)
    assert result.nit == 2 < 30 < conjugate_gradients(matrix, np.arange(40)).nit
    assert_allclose(result.x, np.linalg.solve(matrix, np.arange(40)), atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_update_meets_the_secant_equation(seed):
    matrix = with_eigenvalues([1, 2, 3, 4], seed).matrix
    s = np.random.default_rng(seed).normal(size=4)
    y = with_eigenvalues([2, 3, 5, 7], seed + 10).matrix @ s
    for update in (updates.bfgs_inverse, updates.dfp_inverse):
        assert_allclose(update(matrix, s, y) @ y, s)
    for updated in (updates.sr1(matrix, s, y, 1e-8), updates.damped_bfgs(matrix, s, y), updates.broyden(matrix, s, y)):
        assert_allclose(updated @ s, y)


@pytest.mark.parametrize("method", ["bfgs", "dfp", "sr1", "l-bfgs"])
def test_the_secant_equation_holds_along_a_run(method):
    trace = minimize(rosen, [-1.2, 1], jac=rosen_der, method=method, options={"trace": True, "maxiter": 15}).trace
    for old, new in pairwise(trace):
        assert_allclose(new.hess_inv @ (new.jac - old.jac), new.x - old.x, rtol=1e-7, atol=1e-12)


def test_broydens_jacobian_meets_the_secant_equation():
    trace = root(bowl_gradient, [2, 0], method="broyden", options={"trace": True}).trace
    for old, new in pairwise(trace[:6]):
        assert_allclose(new.jac @ (new.x - old.x), new.fun - old.fun, atol=1e-12)


def test_bfgs_stays_definite_exactly_when_the_curvature_is_positive():
    rng = np.random.default_rng(0)
    for s, y in rng.normal(size=(100, 2, 4)):
        matrix = with_eigenvalues(rng.uniform(0.1, 10, 4)).matrix
        assert (np.linalg.eigvalsh(updates.bfgs_inverse(matrix, s, y))[0] > 0) == (s @ y > 0)
        assert np.linalg.eigvalsh(updates.damped_bfgs(matrix, s, y))[0] > 0


def test_sr1_skips_an_update_with_a_vanishing_denominator():
    s, y = np.array([1.0, 0]), np.array([1 + 1e-10, 1])
    assert_allclose(updates.sr1(np.eye(2), s, y, 1e-8), np.eye(2))
    assert updates.sr1(np.eye(2), s, y, 1e-12)[1, 1] > 1e9


def order(errors):
    last = np.log(errors[-3:])
    return (last[2] - last[1]) / (last[1] - last[0])


@pytest.mark.parametrize(("method", "expected"), [("secant", 1.618), ("newton", 2)])
def test_order_of_convergence(method, expected):
    # With the root at 0, errors far below the rounding of 1 can be seen.
    result = root(lambda x: x + x**2, 2, (), method, lambda x: 1 + 2 * x, tol=1e-40, options={"trace": True})
    assert order([error for error in np.abs(path(result)[:, 0]) if error > 1e-26]) == pytest.approx(expected, abs=0.01)


def test_newtons_minimisation_has_order_two_and_a_frozen_hessian_order_one():
    def errors(**options):
        result = minimize(
            lambda x: np.exp(x) - x, 0.5, (), "newton", np.expm1, np.exp, tol=1e-12, options={"trace": True, **options}
        )
        return [error for error in np.abs(path(result)[:, 0]) if error > 1e-14]

    assert order(errors()) == pytest.approx(2, abs=0.01)
    assert order(errors(refresh=0)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("every", [1, 2, 3])
def test_the_hessian_is_refreshed_as_often_as_asked(every):
    seen = []

    def hess(x):
        seen.append(x)
        return bowl_hessian(x)

    result = minimize(bowl, [4, 4], (), "newton", bowl_gradient, hess, options={"trace": True, "refresh": every})
    assert_allclose(seen[:-1], [iterate.x for iterate in result.trace[:-1:every]])  # The last one classifies the end.


@pytest.mark.parametrize("forcing", [0.5, 0.1, 0.001])
def test_inexact_newton_meets_its_forcing_term_and_does_not_solve_exactly(forcing):
    problem = with_eigenvalues(np.geomspace(1, 100, 60))
    for old, new in pairwise(run(problem, "newton-cg", forcing=forcing).trace[:3]):
        share = np.linalg.norm(problem.matrix @ new.direction + old.jac) / np.linalg.norm(old.jac)
        assert forcing / 10 < share <= forcing


@pytest.mark.parametrize("condition", [2, 10, 100])
def test_steepest_descent_keeps_to_kantorovichs_rate(condition):
    problem = with_eigenvalues(np.linspace(1, condition, 5))
    errors = path(run(problem, "steepest-descent", step="exact", maxiter=12)) - problem.minimum
    excess = np.einsum("ki,ij,kj->k", errors, problem.matrix, errors)
    rates, bound = excess[1:] / excess[:-1], ((condition - 1) / (condition + 1)) ** 2
    assert bound / 2 < rates.max() <= bound


def test_as_the_penalty_grows_the_value_rises_and_the_violation_falls():
    circle = equal(lambda v: v @ v - 1)
    trace = minimize(bowl, [0, 1], method="exterior-penalty", constraints=circle, options={"trace": True}).trace
    assert len(trace) > 6
    for old, new in pairwise(trace[1:]):
        assert old.fun < new.fun and old.penalised < new.penalised and old.constr_violation > new.constr_violation


@pytest.mark.parametrize("active", [1, 2, 3])
def test_cg_restarted_after_the_stiff_directions_has_a_rate_free_of_the_penalty(active):
    problem, rows = with_eigenvalues(np.linspace(1, 4, 12)), np.random.default_rng(1).normal(size=(active, 12))
    rates = []
    for t in (1e2, 1e4, 1e6):
        hessian = problem.matrix + 2 * t * rows.T @ rows
        assert np.count_nonzero(np.linalg.eigvalsh(hessian) > t) == active
        options = {"inner": "cg", "restart": "active", "step": "exact", "penalty": t, "maxiter": 1, "trace": True}
        limits = LinearConstraint(rows, 0, 0)
        result = minimize(
            problem, np.ones(12), (), "exterior-penalty", constraints=limits, options=options, **problem.derivatives
        )
        errors = np.array(result.trace[1].inner_path[active :: active + 1][:6]) - np.linalg.solve(hessian, problem.b)
        excess = np.einsum("ki,ij,kj->k", errors, hessian, errors)
        rates.append((excess[-1] / excess[0]) ** (1 / 5))
    assert max(rates) <= (3 / 5) ** 2  # Kantorovich's rate for f alone, whose condition is 4.


CONDITIONS = {
    "exact": lambda fall, slope: abs(slope) <= 1e-6,
    "halving": lambda fall, slope: fall > 0,
    "adaptive": lambda fall, slope: fall > 0,
    "armijo": lambda fall, slope: fall >= 0.3,
    "goldstein": lambda fall, slope: 0.3 <= fall <= 0.7,
    "wolfe": lambda fall, slope: fall >= 0.3 and slope <= 0.4,
    "strong-wolfe": lambda fall, slope: fall >= 0.3 and abs(slope) <= 0.4,
}


@pytest.mark.parametrize("interpolation", ["quadratic", "cubic"])
@pytest.mark.parametrize("step", CONDITIONS)
def test_each_step_meets_its_rule(step, interpolation):
    options = {"step": step, "c1": 0.3, "c2": 0.4, "interpolation": interpolation, "maxiter": 30, "trace": True}
    trace = minimize(rosen, [-1.2, 1], jac=rosen_der, method="steepest-descent", options=options).trace
    assert len(trace) == 31
    for old, new in pairwise(trace):
        promised = old.jac @ (new.x - old.x)
        assert CONDITIONS[step]((new.fun - old.fun) / promised, new.jac @ (new.x - old.x) / promised)


def test_the_adaptive_step_grows_after_success_and_shrinks_after_failure():
    options = {"step": "adaptive", "step_size": 0.1, "grow": 3, "shrink": 0.1, "trace": True}
    trace = minimize(lambda x: x**2, 1, jac=lambda x: 2 * x, method="steepest-descent", options=options).trace
    assert_allclose([iterate.step for iterate in trace[1:5]], [0.1, 0.3, 0.9, 0.27])


@pytest.mark.parametrize("method", ["trust-cauchy", "dogleg", "trust-subspace", "trust-ncg"])
def test_a_trust_region_step_fits_the_radius_and_does_as_well_as_the_cauchy_point(method):
    problem = with_eigenvalues([1, 3, 10, 30])
    for old, new in pairwise(run(problem, method, initial_trust_radius=0.01, maxiter=6).trace):
        slope = np.linalg.norm(old.jac)
        length = min(new.radius / slope, slope**2 / (old.jac @ problem.matrix @ old.jac))
        assert np.linalg.norm(new.x - old.x) <= new.radius * (1 + 1e-9)
        assert new.fun <= problem(old.x - length * old.jac) + 1e-14
