"""Risk parity, hierarchical risk parity and the baselines, against skfolio, PyPortfolioOpt and closed forms."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pypfopt import HRPOpt
from skfolio.optimization import RiskBudgeting

import portfolio as pf
from tests.allocation.cases import SHAPES, market, solvable_case
from tests.allocation.oracle import Oracle

RECIPES = (pf.RiskParity(), pf.HierarchicalRiskParity(), pf.EqualWeight(), pf.InverseVolatility())
APART = pf.Moments(pd.Series([0.05, 0.06, 0.07], ["A", "B", "C"]), np.diag([0.01, 0.04, 0.16]))


@pytest.mark.parametrize("size", [2, 5, 30])
@pytest.mark.parametrize("equal", [True, False])
def test_risk_parity_agrees_with_skfolio(size, equal):
    rng = np.random.default_rng(size)
    moments = market(rng, size)
    budgets = np.full(size, 1 / size) if equal else rng.dirichlet(np.full(size, 3))
    solution = pf.optimize(moments, pf.RiskParity(None if equal else dict(zip(moments.names, budgets, strict=True))))
    tolerances = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11}
    peer = RiskBudgeting(risk_budget=budgets, solver_params=tolerances).fit(moments.scenarios)
    assert solution.weights_array == pytest.approx(peer.weights_, abs=1e-5)
    assert solution.risk_shares.to_numpy() == pytest.approx(budgets, abs=1e-10)
    assert solution.certificate.optimal


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "riskless"])
@pytest.mark.parametrize("scale", [1e-4, 1, 1e2])
def test_risk_parity_meets_very_unequal_budgets_on_awkward_data(shape, scale):
    moments, budgets = market(np.random.default_rng(3), 40, shape, scale), np.geomspace(1e-6, 1, 40)
    solution = pf.optimize(moments, pf.RiskParity(dict(zip(moments.names, budgets, strict=True))))
    parts = solution.weights_array * (moments.covariance_array @ solution.weights_array)
    assert parts / parts.sum() == pytest.approx(budgets / budgets.sum(), abs=1e-9)


@pytest.mark.parametrize("linkage", ["single", "complete", "average", "ward"])
@pytest.mark.parametrize("size", [2, 7, 40])
def test_hrp_agrees_with_pyportfolioopt(linkage, size):
    moments = market(np.random.default_rng(size), size)
    peer = HRPOpt(pd.DataFrame(moments.scenarios, columns=moments.names)).optimize(linkage)
    weights = pf.optimize(moments, pf.HierarchicalRiskParity(linkage=linkage)).weights
    assert weights.to_dict() == pytest.approx(dict(peer), abs=1e-12)


@pytest.mark.parametrize(
    ("objective", "proportions"),
    [
        (pf.EqualWeight(), [1, 1, 1]),
        (pf.InverseVolatility(), [4, 2, 1]),
        (pf.RiskParity(), [4, 2, 1]),
        (pf.RiskParity({"A": 0, "C": 4, "default": 1}), [0, 1, 1]),
        (pf.HierarchicalRiskParity(), [16, 4, 1]),
    ],
)
def test_uncorrelated_assets_by_hand(objective, proportions):
    solution = pf.optimize(APART, objective, pf.Constraints(min_cash=0.1))
    assert solution.weights_array == pytest.approx(0.9 * np.array(proportions) / sum(proportions), abs=1e-12)
    assert solution.cash == pytest.approx(0.1)


@pytest.mark.parametrize("objective", RECIPES[1:])
def test_heuristics_say_so(objective):
    solution = pf.optimize(APART, objective)
    assert solution.certificate.status == "heuristic" and not solution.certificate.optimal
    assert solution.verdict.startswith("Heuristic") and solution.tradable


@pytest.mark.parametrize("seed", range(16))
def test_weights_that_break_a_rule_give_way_to_the_nearest_that_do_not(seed):
    def wanted(case):
        return case.constraints.budget > 0 and case.constraints.max_cash is None

    case = solvable_case(seed, ["min-variance"], shapes=("plain",), wanted=wanted)
    recipe, oracle = RECIPES[seed % 4], Oracle(case)
    prescribed = case.constraints.budget * pf.optimize(case.moments, recipe).weights_array
    solution = case.but(objective=recipe).solve()
    rules = [excess <= 0 for excess in oracle.excesses(oracle.x)]
    least = cp.Problem(cp.Minimize(cp.sum_squares(oracle.x - prescribed)), rules).solve(cp.CLARABEL)
    assert oracle.violation(solution.weights_array) <= 1e-9
    assert np.sum((solution.weights_array - prescribed) ** 2) == pytest.approx(least, abs=1e-7)
    if oracle.violation(prescribed) > 1e-9:
        assert solution.certificate.status == "heuristic"
        assert "nearest that meet every rule" in solution.warnings[0]


def test_assets_that_cancel_each_other_have_no_risk_parity():
    with pytest.raises(pf.InputError, match="together have no risk"):
        pf.optimize(pf.Moments([0.1, 0.1], [[0.04, -0.04], [-0.04, 0.04]]), pf.RiskParity())
