"""`minimize` without constraints, called as SciPy's is."""

import tracemalloc

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

from portfolio.engine import Status, minimize
from portfolio.engine.methods import UNCONSTRAINED
from portfolio.errors import InputError
from tests.engine.problems import bowl, bowl_gradient, bowl_hessian, with_eigenvalues

SLOW = ("steepest-descent", "trust-cauchy", "quasi-gradient")
QUICK = [name for name in UNCONSTRAINED if name not in SLOW]
STEPS = ["exact", "halving", "adaptive", "armijo", "goldstein", "wolfe", "strong-wolfe"]


def solved(result, x, tolerance=1e-5):
    assert result.success, result.message
    assert_allclose(result.x, x, rtol=0, atol=tolerance)


@pytest.mark.parametrize("method", UNCONSTRAINED)
@pytest.mark.parametrize("derivatives", [{}, {"jac": bowl_gradient}, {"jac": bowl_gradient, "hess": bowl_hessian}])
def test_every_method_with_any_derivatives(method, derivatives):
    result = minimize(bowl, [3, 3], method=method.upper(), **derivatives)
    solved(result, [1, -2])
    assert result.fun == bowl(result.x) and result.method == method
    assert_allclose(result.jac, bowl_gradient(result.x), atol=1e-7)


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("jac", [None, rosen_der])
def test_rosenbrock_free_and_within_bounds(method, jac):
    solved(minimize(rosen, [-1.2, 1], jac=jac, method=method), [1, 1])

    def guarded(x):
        assert -2 <= x[0] <= 0.5 and x[1] >= -1
        return rosen(x)

    result = minimize(guarded, [-1.2, 1], jac=jac, method=method, bounds=[(-2, 0.5), (-1, None)])
    solved(result, [0.5, 0.25])
    assert_allclose(result.bound_multipliers, [1, 0], atol=1e-4)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("method", ["steepest-descent", "cg", "newton", "newton-cg", "bfgs", "dfp", "sr1", "l-bfgs"])
def test_any_direction_goes_with_any_step_rule(method, step):
    solved(minimize(bowl, [3, 3], jac=bowl_gradient, method=method, options={"step": step}), [1, -2])


@pytest.mark.parametrize("method", ["trust-cauchy", "dogleg", "trust-subspace", "trust-ncg"])
def test_a_trust_region_on_sr1_needs_no_hessian(method):
    result = minimize(bowl, [3, 3], jac=bowl_gradient, method=method, options={"model": "sr1"})
    solved(result, [1, -2])
    assert result.nhev == 0


@pytest.mark.parametrize("method", UNCONSTRAINED)
def test_bounds_against_a_bounded_least_squares_solver(method):
    for seed in range(3):
        problem = with_eigenvalues(np.linspace(1, 8, 5), seed)
        factor = np.linalg.cholesky(problem.matrix)
        expected = scipy.optimize.lsq_linear(factor.T, np.linalg.solve(factor, problem.b), (-0.1, 0.2), "bvls").x
        solved(minimize(problem, np.ones(5), method=method, bounds=Bounds(-0.1, 0.2), **problem.derivatives), expected)


@pytest.mark.parametrize("method", ["bfgs", "l-bfgs", "cg", "newton", "dogleg", "nelder-mead"])
@pytest.mark.parametrize("units", [1e-9, 1e6])
def test_the_units_of_the_function_do_not_matter(method, units):
    solved(minimize(lambda x: units * rosen(x), [-1.2, 1], (), method, lambda x: units * rosen_der(x)), [1, 1], 1e-3)


@pytest.mark.parametrize(
    "name", ["BFGS", "L-BFGS-B", "CG", "Newton-CG", "Nelder-Mead", "Powell", "dogleg", "trust-ncg"]
)
@pytest.mark.filterwarnings("ignore:Method .* does not use")
def test_scipys_names_give_scipys_fields(name):
    call = {"fun": bowl, "x0": [2, 0], "method": name, "jac": bowl_gradient, "hess": bowl_hessian}
    ours, theirs = minimize(**call), scipy.optimize.minimize(**call)
    assert set(theirs) <= set(ours)
    solved(ours, theirs.x, 1e-3)


@pytest.mark.parametrize("jac", [None, False, "2-point", "3-point", "cs", "forward", "central"])
def test_each_scheme_of_differences(jac):
    solved(minimize(bowl, [3, 3], jac=jac), [1, -2])


@pytest.mark.parametrize(
    "second",
    [
        {"hessp": rosen_hess_prod},
        {"hess": lambda x: csr_array(rosen_hess(x))},
        {"hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"hess": "2-point"},
        {"hess": scipy.optimize.SR1()},
    ],
)
@pytest.mark.parametrize("method", ["newton", "trust-ncg"])
def test_each_form_of_hessian(method, second):
    solved(minimize(rosen, [1.3, 0.7, 0.8], jac=rosen_der, method=method, **second), np.ones(3))


@pytest.mark.parametrize("args", [(3,), 3])
def test_args_reach_every_function(args):
    solved(minimize(lambda x, a: (x - a) ** 2, 0, args, "newton", lambda x, a: 2 * (x - a), lambda x, a: 2), [3])


def test_value_and_gradient_together_are_counted_once():
    calls = []

    def both(x):
        calls.append(x)
        return rosen(x), rosen_der(x)

    result = minimize(both, [-1.2, 1], jac=True)
    assert len(calls) == result.nfev == minimize(rosen, [-1.2, 1], jac=rosen_der).nfev


def test_nothing_that_the_user_holds_is_changed_or_trusted():
    start, options, buffer = np.array([3.0, 3.0]), {"maxiter": 100}, np.zeros(2)

    def careless(x):
        buffer[:] = bowl_gradient(x)
        x[:] = np.nan
        return buffer

    solved(minimize(bowl, start, jac=careless, options=options, callback=lambda x: x.fill(0)), [1, -2])
    assert start.tolist() == [3, 3] and options == {"maxiter": 100}


def test_tol_is_the_gradients():
    loose, tight = (minimize(rosen, [-1.2, 1], jac=rosen_der, tol=tol) for tol in (1e-2, 1e-12))
    assert tight.optimality <= 1e-12 < loose.optimality <= 1e-2 and loose.success and tight.success


def test_callbacks_and_the_trace_see_the_same_iterates():
    plain, rich = [], []
    result = minimize(bowl, [3, 3], callback=plain.append, options={"trace": True, "return_all": True})
    minimize(bowl, [3, 3], callback=lambda intermediate_result: rich.append(intermediate_result.fun))
    assert len(plain) == result.nit == len(result.trace) - 1
    assert_allclose([[3, 3], *plain], result.allvecs)
    assert rich == [iterate.fun for iterate in result.trace[1:]] == [bowl(x) for x in plain]
    assert "trace" not in minimize(bowl, [3, 3])


@pytest.mark.parametrize("method", ["bfgs", "dogleg", "nelder-mead"])
def test_a_callback_can_stop_the_run(method):
    def stop(x):
        raise StopIteration

    result = minimize(rosen, [-1.2, 1], method=method, callback=stop)
    assert (result.status, result.success, result.nit) == (Status.STOPPED_BY_CALLBACK, False, 1)


@pytest.mark.parametrize(
    ("name", "options"),
    [("SLSQP", {"ftol": 1e-9}), ("trust-constr", {"barrier_tol": 1e-8}), ("COBYLA", {"rhobeg": 0.5, "catol": 1e-7})],
)
def test_a_method_that_only_scipy_has_gets_a_stand_in_and_says_so(name, options):
    """The example of SciPy's manual, from Nocedal and Wright (16.4)."""
    limits = {"type": "ineq", "fun": lambda x: np.array([[1, -2], [-1, -2], [-1, 2]]) @ x + [2, 6, 2]}
    result = minimize(lambda x: np.sum((x - [1, 2.5]) ** 2), (2, 0), (), name, constraints=limits, options=options)
    solved(result, [1.4, 1.7])
    assert result.method == "augmented-lagrangian" and f"no {name}" in result.message


def test_each_variable_can_have_its_own_step_for_differences():
    seen = []
    minimize(lambda x: seen.append(x) or bowl(x), [0, 0], options={"eps": [1e-3, 1e-5], "maxfev": 3})
    assert_allclose(seen[1:3], [[1e-3, 0], [0, 1e-5]])


def test_a_variable_can_be_fixed_by_its_bounds():
    solved(minimize(rosen, [0, 0], bounds=[(2, 2), (None, None)]), [2, 4])
    solved(minimize(rosen, [0, 0], bounds=[(2, 2), (3, 3)]), [2, 3])


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"method": "bgfs"}, "did you mean 'bfgs'"),
        ({"options": {"eps": [1e-8] * 3}}, "3 steps for differences are given for 2"),
        ({"options": {"max_iter": 5}}, "did you mean 'maxiter'"),
        ({"options": {"maxiter": -1}}, "maxiter must be a whole number"),
        ({"options": {"c1": 0.95}}, "c1 < c2"),
        ({"options": {"step": "armjo"}}, "did you mean 'armijo'"),
        ({"tol": -1}, "tol must be"),
        ({"x0": [1, np.nan]}, r"x0\[1\] is NaN"),
        ({"x0": [[1, 2], [3, 4]]}, "one row"),
        ({"bounds": [(0, 1)] * 3}, "3 limits are given for 2"),
        ({"bounds": [(0, 1), (2, 1)]}, "at index 1"),
        ({"fun": lambda x: x}, "one number"),
        ({"fun": lambda x: None}, "returned None"),
        ({"jac": lambda x: [1, 2, 3]}, r"shape \(3,\)"),
        ({"jac": True}, "its value and its derivative"),
        ({"method": "newton", "hess": lambda x: np.eye(3)}, r"shape \(3, 3\)"),
        ({"constraints": {"type": "le", "fun": np.sum}}, "'eq' .* or 'ineq'"),
        ({"constraints": {"type": "eq", "fun": np.sum, "jacobian": None}}, "the key 'jacobian'"),
        ({"constraints": [np.sum]}, r"constraints\[0\] must be a dict"),
        ({"constraints": scipy.optimize.LinearConstraint([1, 1, 1], 0, 1)}, "3 columns"),
    ],
)
def test_bad_input_is_named(wrong, words):
    with pytest.raises(InputError, match=words):
        minimize(**{"fun": bowl, "x0": [0, 0], **wrong})


def test_a_fault_in_the_users_function_is_not_hidden():
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, [0])


@pytest.mark.parametrize("method", ["l-bfgs", "cg"])
@pytest.mark.parametrize("bounds", [None, Bounds(-2, 2)])
def test_a_hundred_thousand_variables_in_linear_memory(method, bounds):
    def value_and_gradient(x):
        odd, gap, gradient = x[::2], x[1::2] - x[::2] ** 2, np.empty(len(x))
        gradient[::2], gradient[1::2] = -400 * odd * gap - 2 * (1 - odd), 200 * gap
        return 100 * gap @ gap + (1 - odd) @ (1 - odd), gradient

    start = np.tile([-1.2, 1], 50_000)
    tracemalloc.start()
    result = minimize(value_and_gradient, start, jac=True, method=method, bounds=bounds)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    solved(result, np.ones(len(start)))
    assert peak < 70 * start.nbytes
