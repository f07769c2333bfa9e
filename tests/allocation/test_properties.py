"""Seeded requests against CVXPY with Clarabel: the same verdict, the same optimum, and every rule met."""

import numpy as np
import pandas as pd
import pytest

import portfolio as pf
from tests.allocation.cases import KINDS, SHAPES, Case, market, random_case, solvable_case
from tests.allocation.oracle import Oracle, check_solution

BOUNDS = {
    "long-only": lambda size: (0.0, 1.0),
    "capped": lambda size: (0.0, 1.5 / size),
    "short": lambda size: (-0.3, 1.2),
    "one point at the caps": lambda size: (0.0, 1 / size),
    "one point at the floors": lambda size: (1 / size, 1.0),
}


def check_refusal(case, error):
    oracle = Oracle(case)
    if error.rules == ("risk_free",):
        assert oracle.highest_gain() <= 1e-8
    else:
        assert oracle.shortfall(only=error.rules) > 1e-9


def check_against_clarabel(case):
    try:
        solution = case.solve()
    except pf.InfeasibleError as error:
        check_refusal(case, error)
    except pf.InputError as error:
        assert "a portfolio without risk beats the risk-free rate" in str(error)
        oracle = Oracle(case)
        assert oracle.loss(oracle.best()) < -1e3
    else:
        check_solution(case, solution)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(30))
def test_combinations_of_rules_and_objectives(kind, seed):
    check_against_clarabel(random_case(100 * KINDS.index(kind) + seed, kind))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize("risk_aversion", [0, 1e-9, 0.85, 1])
def test_degenerate_data_and_bounds(shape, bounds, risk_aversion):
    rng = np.random.default_rng([SHAPES.index(shape), list(BOUNDS).index(bounds), round(1e9 * risk_aversion)])
    size = int(rng.choice([1, 2, 7, 20, 49]))
    moments = market(rng, size, shape, float(rng.choice([1e-4, 1e-2, 1, 1e2])))
    case = Case(moments, pf.RiskAversion(risk_aversion), pf.Constraints(*BOUNDS[bounds](size)))
    solution = case.solve()
    check_solution(case, solution)
    assert abs(solution.weights.sum() - 1) <= 1e-11


@pytest.mark.parametrize("seed", range(40))
def test_the_same_input_gives_the_same_output(seed):
    def outcome():
        try:
            return random_case(seed).solve().as_dict()
        except pf.PortfolioError as error:
            return str(error)

    assert outcome() == outcome()


@pytest.mark.parametrize("seed", range(40))
def test_reordering_the_assets_only_reorders_a_unique_answer(seed):
    case = solvable_case(seed, KINDS[:6], shapes=("plain",), wanted=lambda case: Oracle(case).is_unique)
    order = np.random.default_rng(seed).permutation(case.moments.names)
    shuffled = case.but(moments=pf.Moments(case.moments.mean[order], case.moments.covariance))
    weights, other = case.solve().weights, shuffled.solve().weights
    assert list(other.index) == list(order)
    pd.testing.assert_series_equal(other[weights.index], weights, rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_starting_from_another_answer_changes_nothing(seed):
    case = solvable_case(seed, KINDS[:6], shapes=("plain",), wanted=lambda case: Oracle(case).is_unique)
    other = pf.optimize(case.moments, pf.RiskAversion(0.3))
    assert case.solve(start=other).weights_array == pytest.approx(case.solve().weights_array, abs=1e-9)


def test_closed_forms():
    """Two assets: the least variance has w₁ = (σ₂² − σ₁₂) / (σ₁² + σ₂² − 2σ₁₂), and the tangency is V⁻¹(μ − r)."""
    covariance = np.array([[0.04, 0.006], [0.006, 0.09]])
    moments = pf.Moments([0.08, 0.12], covariance)
    assert pf.optimize(moments, pf.MinVariance()).weights[0] == pytest.approx(0.084 / 0.118, abs=1e-14)
    tangency = np.linalg.solve(covariance, [0.06, 0.10])
    solution = pf.optimize(moments, pf.MaxSharpe(), risk_free=0.02)
    assert solution.weights_array == pytest.approx(tangency / tangency.sum(), abs=1e-12)
    assert solution.sharpe == pytest.approx((tangency @ [0.06, 0.10]) ** 0.5, abs=1e-12)
