from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from portfolio.engine.qp.problem import Distance, QuadraticProgram
from portfolio.engine.qp.solve import solve_qp
from portfolio.errors import InputError
from tests.engine.qp.programs import add_row, budget_program, clarabel_answer, objective, random_program


def market(n, periods, seed=0):
    rng = np.random.default_rng(seed)
    returns = rng.normal(size=(periods, n)) * rng.uniform(0.1, 0.4, n) + rng.normal(size=(periods, 1)) * 0.15
    return rng.normal(0.08, 0.05, n), np.cov(returns.T)


def unconstrained(linear, matrix):
    n, nothing = len(linear), np.zeros(0)
    free = np.full(n, np.inf)
    return QuadraticProgram(np.array(linear), np.array(matrix), -free, free, np.zeros((0, n)), nothing, nothing)


def test_two_assets_by_hand():
    # With w in the first, the slope of the objective is −0.025 + 0.04w − 0.01(1 − w), which vanishes at 0.7.
    result = solve_qp(budget_program([0.10, 0.05], [[0.04, 0], [0, 0.01]], 0.5))
    assert result.x == pytest.approx([0.7, 0.3], abs=1e-14)
    assert result.multipliers == pytest.approx([0.05 - 0.04 * 0.7], abs=1e-14)
    assert result.certificate.optimal


def test_without_bounds_minimum_variance_has_its_closed_form():
    mean, covariance = market(60, 200)
    expected = np.linalg.solve(covariance, np.ones(60))
    result = solve_qp(budget_program(mean, covariance, 1, -np.inf, np.inf))
    assert result.certificate.optimal
    assert result.x == pytest.approx(expected / expected.sum(), abs=1e-12)


@pytest.mark.parametrize("beta", ["hs", "fr"])
@pytest.mark.parametrize("first", range(0, 400, 100))
def test_awkward_programs_agree_with_clarabel(first, beta):
    for seed in range(first, first + 100):
        program = random_program(seed + 1000 * (beta == "fr"))
        result, (verdict, x) = solve_qp(program, beta=beta), clarabel_answer(program)
        assert result.certificate.status in ("optimal", "infeasible"), seed
        if verdict == "PrimalInfeasible":
            assert result.certificate.status == "infeasible", seed
        elif verdict == "Solved":
            assert result.certificate.optimal, seed
            assert objective(program, result.x) == pytest.approx(objective(program, x), abs=1e-8), seed
            assert (program.lower <= result.x).all() and (result.x <= program.upper).all(), seed
            assert abs(result.x.sum() - 1) < 1e-11, seed


@pytest.mark.parametrize("risk_aversion", [0, 0.5, 0.9, 0.99, 1])
@pytest.mark.parametrize("bounds", [(0, 1), (0, 0.02), (-0.05, 0.05)], ids=str)
def test_large_working_sets_with_a_singular_covariance(risk_aversion, bounds):
    program = budget_program(*market(200, 110), risk_aversion, *bounds)
    result = solve_qp(program)
    assert result.certificate.optimal
    assert result.objective == pytest.approx(objective(program, clarabel_answer(program)[1]), abs=1e-9)


@pytest.mark.parametrize("scale", [1e-8, 1e-4, 1e2, 1e6])
def test_the_units_of_the_objective_and_of_a_row_do_not_matter(scale):
    mean, covariance = market(40, 120)
    plain = solve_qp(add_row(budget_program(mean, covariance, 0.95), mean, 0.13))
    scaled = solve_qp(add_row(budget_program(mean * scale, covariance * scale, 0.95), mean / scale, 0.13 / scale))
    assert scaled.certificate.optimal
    assert scaled.x == pytest.approx(plain.x, abs=1e-11)
    assert scaled.multipliers == pytest.approx(plain.multipliers * [scale, scale**2], rel=1e-8)


def test_any_warm_start_leads_to_the_same_optimum():
    for seed in range(300):
        program = random_program(seed)
        other = replace(program, linear=np.roll(program.linear, 1), curvature=1.0, lower=program.lower - 0.1)
        cold, warm = solve_qp(program), solve_qp(program, start=solve_qp(other))
        assert warm.certificate.status == cold.certificate.status, seed
        assert not cold.certificate.optimal or warm.objective == pytest.approx(cold.objective, abs=1e-9), seed


def test_a_warm_start_from_the_answer_saves_the_steps():
    program = budget_program(*market(200, 400), 0.99)
    cold = solve_qp(program)
    assert solve_qp(program, start=cold).steps < cold.steps / 4


def test_multipliers_are_the_gain_from_more_room():
    mean, covariance = market(30, 100)
    holdings = Distance(np.ones(30), np.full(30, 1 / 30))

    def solved(cap=0.3, turnover=0.8):
        program = add_row(budget_program(mean, covariance, 0.7), mean > 0.1, high=cap)
        return solve_qp(replace(program, distance_limits=((holdings, turnover),)))

    at, step = solved(), 1e-7
    gains = [(at.objective - moved.objective) / step for moved in (solved(cap=0.3 + step), solved(turnover=0.8 + step))]
    assert min(gains) > 1e-3
    assert at.multipliers[1:] == pytest.approx(gains, rel=1e-4)


def test_a_trade_that_gains_less_than_it_costs_is_not_made():
    program = budget_program([0.10, 0.09], np.zeros((2, 2)), 0)
    holdings = np.array([0.4, 0.6])
    assert solve_qp(replace(program, costs=Distance(np.full(2, 0.0051), holdings))).x.tolist() == [0.4, 0.6]
    assert solve_qp(replace(program, costs=Distance(np.full(2, 0.0049), holdings))).x.tolist() == [1, 0]


def test_a_flat_direction_that_falls_for_ever_is_unbounded():
    assert solve_qp(unconstrained([1.0, -1.0], np.ones((2, 2)))).certificate.status == "unbounded"
    assert solve_qp(unconstrained([1.0, 1.0], np.ones((2, 2)))).certificate.status == "optimal"


def test_the_iteration_limit_ends_the_solve_and_the_gap_still_holds():
    program = budget_program(*market(100, 300), 0.99)
    stopped = solve_qp(program, max_iterations=3)
    assert stopped.certificate.status == "iteration-limit"
    assert stopped.steps + stopped.pivots <= 3
    assert stopped.objective - stopped.certificate.gap <= solve_qp(program).objective + 1e-15


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("field", ["linear", "matrix", "lower", "rows", "row_lower"])
def test_a_number_that_is_not_finite_is_never_optimal(field, bad):
    program = budget_program(*market(12, 50), 0.9, 0.01)
    getattr(program, field).flat[0] = bad
    assert not solve_qp(program).certificate.optimal


def test_arrays_of_the_wrong_size_never_reach_the_kernel():
    program = budget_program(*market(5, 20), 0.5)
    with pytest.raises(InputError, match="5 variables"):
        solve_qp(replace(program, upper=np.ones(4)))


def test_threads_get_the_same_bits_and_the_program_is_left_alone():
    programs = [random_program(seed) for seed in range(60)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve_qp, programs))
    for seed, (program, result) in enumerate(zip(programs, together, strict=True)):
        fresh = random_program(seed)
        assert np.array_equal(result.x, solve_qp(fresh).x)
        assert np.array_equal(program.linear, fresh.linear) and np.array_equal(program.rows, fresh.rows)


def test_a_start_never_changes_the_optimum_or_causes_a_refusal():
    for seed in range(300):
        rng, program = np.random.default_rng(seed), random_program(seed)
        shift = 10.0 ** rng.integers(-10, 0) * rng.normal(size=len(program.row_lower))
        moved = replace(program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift)
        moved.curvature *= rng.choice([0, 1, 2])
        warm, cold = solve_qp(moved, start=solve_qp(program)), solve_qp(moved)
        if cold.certificate.optimal:
            assert warm.certificate.optimal, seed
            assert warm.objective == pytest.approx(cold.objective, rel=1e-9, abs=1e-11), seed
