"""CVaR by hand and against skfolio. Its combinations with rules are in test_properties."""

import numpy as np
import pytest
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

import portfolio as pf
from tests.allocation.cases import Case, market
from tests.allocation.oracle import check_solution


def from_returns(returns):
    returns = np.array(returns, float)
    size = returns.shape[1]
    return pf.Moments(np.nanmean(returns, axis=0), np.eye(size), scenarios=returns)


@pytest.mark.parametrize(("confidence", "cvar"), [(0.75, 0.08), (0.5, 0.06), (0.625, 0.10 / 1.5), (0.99, 0.08)])
def test_the_period_on_the_boundary_counts_in_part(confidence, cvar):
    solution = pf.optimize(from_returns([[-0.08], [0.02], [-0.04], [0.05]]), pf.MinCVaR(confidence=confidence))
    assert solution.cvar == pytest.approx(cvar, abs=1e-15)
    assert any("just the worst" in warning for warning in solution.warnings) == (confidence == 0.99)


def test_two_assets_that_fail_at_different_times_share_the_loss():
    solution = pf.optimize(from_returns([[-0.3, 0], [0, -0.1], [0.2, 0.1], [0.2, 0.1]]), pf.MinCVaR(confidence=0.75))
    assert solution.weights_array == pytest.approx([0.25, 0.75], abs=1e-12)
    assert solution.cvar == solution.objective_value == pytest.approx(0.075)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_least_cvar_agrees_with_skfolio(confidence):
    moments = market(np.random.default_rng(5), 20)
    peer = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=confidence, max_weights=0.2).fit(moments.scenarios)
    solution = pf.optimize(moments, pf.MinCVaR(confidence=confidence), pf.Constraints(max_weight=0.2))
    assert solution.cvar == pytest.approx(peer.problem_values_["risk"], rel=1e-6)
    assert solution.weights_array == pytest.approx(peer.weights_, abs=1e-5)


def test_a_large_long_short_problem_agrees_with_clarabel():
    rules = pf.Constraints(min_weight=-0.05, max_weight=0.05, max_leverage=1.6)
    case = Case(market(np.random.default_rng(6), 200), pf.MinCVaR(), rules)
    check_solution(case, case.solve())
    with pytest.raises(pf.InfeasibleError, match="out of reach"):
        case.but(objective=pf.MinCVaR(0.9)).solve()


def test_an_unknown_return_is_not_taken_for_zero():
    returns = [[np.nan, -0.9], [-0.1, 0.0], [0.0, -0.1], [0.1, 0.1]]
    solution = pf.optimize(from_returns(returns), pf.MinCVaR(confidence=2 / 3))
    assert solution.weights_array == pytest.approx([0.5, 0.5])
    assert "only the 3 of 4 past periods" in solution.warnings[0]
