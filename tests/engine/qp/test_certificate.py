from dataclasses import replace

import numpy as np
import pytest

from portfolio.engine.qp.certificate import assess, certify, proves_infeasible
from portfolio.engine.qp.solve import solve_qp
from tests.engine.qp.programs import add_row, budget_program, clarabel_answer, objective, random_program

BEST, PRICE = np.array([0.7, 0.3]), np.array([0.022])


@pytest.fixture
def program():
    return budget_program([0.10, 0.05], [[0.04, 0], [0, 0.01]], 0.5)


def test_the_optimum_passes(program):
    certificate = certify(program, BEST, PRICE)
    assert certificate.optimal and certificate.gap < 1e-16


def test_the_gap_by_hand(program):
    # At (0.5, 0.5) the gradient is (−0.03, −0.02). With y = 0.025 each variable can gain 0.005 over a move of 0.5.
    certificate = certify(program, np.array([0.5, 0.5]), np.array([0.025]))
    assert certificate.status == "not-certified"
    assert certificate.gap == pytest.approx(0.005)


def test_a_millionth_out_of_place_fails(program):
    assert not certify(program, BEST + np.array([1e-6, -1e-6]), PRICE).optimal
    assert not certify(program, BEST, PRICE + 1e-6).optimal


def test_a_broken_row_or_bound_fails(program):
    for broken in (replace(program, upper=np.array([0.699999, 1])), add_row(replace(program), [1, 0], high=0.699999)):
        certificate = certify(broken, BEST, np.append(PRICE, [0] * (len(broken.rows) - 1)))
        assert not certificate.optimal
        assert certificate.violation == pytest.approx(1e-6)


def test_an_empty_row_is_met_to_within_rounding(program):
    assert solve_qp(add_row(replace(program), [0, 0], low=2e-16)).certificate.optimal
    assert solve_qp(add_row(replace(program), [0, 0], low=1e-6)).certificate.status == "infeasible"


def test_the_gap_is_a_true_bound_for_any_point_and_any_multipliers():
    for seed in range(150):
        program, rng = random_program(seed, largest=15), np.random.default_rng(seed)
        verdict, best = clarabel_answer(program)
        if verdict != "Solved":
            continue
        near = solve_qp(program)
        for noise in (1e-4, 1e-2, 1):
            x = np.clip(near.x + noise * rng.normal(size=len(best)), program.lower, program.upper)
            y = near.multipliers + noise * rng.normal(size=len(near.multipliers))
            assert objective(program, x) - certify(program, x, y).gap <= objective(program, best) + 1e-9, seed


def test_a_claim_is_checked_and_not_believed(program):
    x = np.array([0.5, 0.5])
    for claim in ("optimal", "infeasible"):
        assert assess(program, x, np.array([1.0]), stopped=claim).certificate.status == "not-certified"


def test_only_a_real_conflict_is_proved(program):
    assert proves_infeasible(replace(program, upper=np.full(2, 0.49)), np.array([-1.0]))
    assert not proves_infeasible(replace(program, upper=np.full(2, 0.5)), np.array([-1.0]))
