"""The general engine's methods on quadratic programs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from portfolio.engine.qp.certificate import certify
from portfolio.engine.qp.general import solve_general
from portfolio.engine.qp.problem import Distance
from tests.engine.qp.programs import add_row, budget_program, clarabel_answer, objective, random_program

METHODS = ["exterior-penalty", "barrier", "augmented-lagrangian", "gradient-projection"]


def market(size=12, units=1.0, upper=0.3):
    rng = np.random.default_rng(size)
    returns = rng.normal(size=(5 * size, size)) + rng.normal(size=(5 * size, 1))
    return budget_program(units * rng.normal(0.1, 0.05, size), units * 0.02 * np.cov(returns.T), 0.7, upper=upper)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("units", [1e-4, 1e2])
def test_each_method_reaches_the_certified_optimum_exactly(method, units):
    program = add_row(market(units=units), np.arange(12) < 4, low=0.5)
    result = solve_general(program, method)
    expected = clarabel_answer(add_row(market(), np.arange(12) < 4, low=0.5))[1]
    assert result.certificate == certify(program, result.x, result.multipliers) and result.certificate.optimal
    assert_allclose(result.x, expected, atol=1e-8)
    assert (result.x[expected < 1e-8] == 0).all() and result.x.max() <= 0.3 and abs(result.x.sum() - 1) < 1e-14


@pytest.mark.parametrize("method", METHODS)
def test_costs_and_a_limit_on_turnover(method):
    program, held = market(8), np.full(8, 1 / 8)
    program.costs, program.distance_limits = Distance(np.full(8, 0.002), held), ((Distance(np.ones(8), held), 0.4),)
    result = solve_general(program, method)
    assert result.certificate.optimal and result.multipliers[1] > 0
    assert_allclose(result.x, clarabel_answer(program)[1], atol=1e-8)


@pytest.mark.parametrize("inner", ["cg", "bfgs", "dfp", "l-bfgs", "newton-cg", "dogleg", "trust-ncg", "penalty-bfgs"])
def test_the_exterior_penalty_with_other_inner_methods(inner):
    assert solve_general(market(), "exterior-penalty", inner=inner).certificate.optimal


def test_a_slow_inner_method_is_finished_from_the_limits_that_it_found():
    result = solve_general(market(20), "exterior-penalty", inner="quasi-gradient")
    assert result.certificate.optimal and not result.unaided.certificate.optimal
    assert_allclose(result.x, clarabel_answer(market(20))[1], atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_that_is_cut_short_is_not_optimal(method):
    seen = []
    result = solve_general(market(), method, max_iterations=3, on_step=seen.append)
    assert (result.certificate.status, result.steps, len(seen)) == ("iteration-limit", 3, 3)
    assert_allclose(result.x, seen[-1])


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_program_is_not_optimal(method):
    certificate = solve_general(market(upper=0.05), method).certificate
    assert not certificate.optimal and certificate.violation >= 0.4 - 1e-9


@pytest.mark.parametrize("method", ["exterior-penalty", "augmented-lagrangian", "gradient-projection"])
@pytest.mark.parametrize("seed", range(12))
def test_awkward_programs_against_clarabel(method, seed):
    program = random_program(seed, largest=8)
    status, x = clarabel_answer(program)
    result = solve_general(program, method)
    assert result.certificate.optimal == ("Infeasible" not in status)
    if result.certificate.optimal:
        assert result.objective == pytest.approx(objective(program, x), abs=1e-8)
