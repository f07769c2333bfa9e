"""Algorithm 7, against the same rounds solved directly."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from portfolio.engine.qp.problem import Distance
from portfolio.engine.qp.thesis import solve_thesis
from portfolio.errors import InputError
from tests.engine.qp.programs import add_row, budget_program, clarabel_answer


def market(seed, size=10):
    rng = np.random.default_rng(seed)
    return budget_program(rng.normal(0.1, 0.05, size), 0.1 * np.cov(rng.normal(size=(size, 6 * size))), 0.5)


def rounds_solved_directly(program):
    size = len(program.linear)
    x, t, trace = np.full(size, 1 / size), 10.0, []
    while True:
        matrix = program.matrix + t + t * np.diag((x < 0) | (x > 1))
        x = np.linalg.solve(matrix, t + t * (x > 1) - program.linear)
        trace.append((t, t / 2 * ((x.sum() - 1) ** 2 + np.sum(np.minimum(x, 0) ** 2 + np.minimum(1 - x, 0) ** 2))))
        if trace[-1][1] <= 1e-4:
            return x, trace
        t *= 10


@pytest.mark.parametrize("beta", ["hs", "fr"])
@pytest.mark.parametrize("seed", range(5))
def test_round_by_round(seed, beta):
    seen, program = [], market(seed)
    result = solve_thesis(program, beta=beta, on_step=seen.append)
    x, trace = rounds_solved_directly(program)
    assert_allclose([(each.t, each.q) for each in result.trace], trace, rtol=1e-3)
    assert_allclose(result.x, x, atol=1e-5)
    assert result.stopped_by_rule and result.steps == len(seen) == sum(each.steps for each in result.trace)


def test_its_certificate_shows_how_far_off_it_is():
    program = market(0)
    result = solve_thesis(program)
    assert result.certificate.status == "not-certified"
    assert result.certificate.violation == pytest.approx(max(abs(result.x.sum() - 1), -result.x.min()))
    assert 1e-7 < np.abs(result.x - clarabel_answer(program)[1]).max() < 1e-2


def test_another_row_is_penalised_like_a_bound():
    program = add_row(market(1), np.arange(10) < 2, low=0.6)
    assert solve_thesis(program).x[:2].sum() == pytest.approx(0.6, abs=5e-3)


def test_the_iteration_limit_ends_it():
    result = solve_thesis(market(0), max_iterations=5)
    assert (result.certificate.status, result.steps, result.stopped_by_rule) == ("iteration-limit", 5, False)


def test_without_curvature_it_stops_at_a_finite_point():
    result = solve_thesis(budget_program([0.1, 0.2, 0.3], np.eye(3), 0.0))
    assert np.isfinite(result.x).all() and not result.certificate.optimal and not result.stopped_by_rule


def test_it_refuses_costs():
    program = market(0)
    program.costs = Distance(np.ones(10), np.zeros(10))
    with pytest.raises(InputError, match="cannot handle trading costs"):
        solve_thesis(program)


@pytest.mark.parametrize(("name", "stops"), [("port1", True), ("port5", False)])
def test_on_the_or_library(shared, name, stops):
    folder = shared / "data" / f"or-library-{name}"
    mean, covariance = (pd.read_csv(folder / f"{part}.csv", index_col=0).to_numpy() for part in ("mean", "covariance"))
    result = solve_thesis(budget_program(mean.ravel(), covariance, 0.5))
    assert result.stopped_by_rule == stops and not result.certificate.optimal
