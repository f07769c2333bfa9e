import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from portfolio.engine.qp.cardinality import solve_cardinality
from portfolio.engine.qp.cardinality.search import HELD, Search
from portfolio.engine.qp.cardinality.swaps import Swaps
from portfolio.engine.qp.solve import solve_qp
from tests.engine.qp.programs import add_row, budget_program, objective, random_program


def by_enumeration(program, max_assets, min_holding, counted):
    """The least objective over every choice of out, long and short."""
    least = math.inf
    sides = (0, 1, -1) if program.lower.min() < 0 else (0, 1)
    for choice in itertools.product(*(sides if is_counted else (2,) for is_counted in counted)):
        choice = np.array(choice)
        lower = np.maximum(program.lower, np.select([choice == 0, choice == 1], [0, min_holding], -np.inf))
        upper = np.minimum(program.upper, np.select([choice == 0, choice == -1], [0, -min_holding], np.inf))
        if (np.abs(choice) == 1).sum() <= max_assets and (lower <= upper).all():
            result = solve_qp(replace(program, lower=lower, upper=upper))
            least = min(least, result.objective) if result.certificate.optimal else least
    return least


def random_case(seed):
    rng = np.random.default_rng([seed, 1])
    program = random_program(seed, largest=7)
    n = len(program.linear)
    counted = rng.random(n) < rng.choice([0.7, 1, 1])
    return program, int(rng.integers(n // 3, n + 1)), rng.choice([0, 0, 0.05, 0.22]), counted


def factor_program(n, seed=0):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(n, 3)) * 0.1
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.02, 0.06, n))
    return budget_program(rng.normal(0.08, 0.03, n), covariance, 0.95)


@pytest.mark.parametrize("seeds", [range(start, start + 50) for start in range(0, 200, 50)], ids=str)
def test_the_proved_optimum_is_that_of_enumeration(seeds):
    for seed in seeds:
        program, max_assets, min_holding, counted = random_case(seed)
        least = by_enumeration(program, max_assets, min_holding, counted)
        found = solve_cardinality(program, max_assets=max_assets, min_holding=min_holding, counted=counted)
        assert found.proved, seed
        if found.result is None:
            assert least == math.inf, seed
            continue
        sizes = np.abs(found.result.x[counted & (found.result.x != 0)])
        assert len(sizes) <= max_assets and (sizes >= min_holding).all(), seed
        assert objective(program, found.result.x) == pytest.approx(least, abs=1e-8), seed
        assert found.result.certificate.optimal, seed


@pytest.mark.parametrize("budget", [1, 5, 30])
def test_a_search_cut_short_keeps_a_valid_bound_and_claims_no_proof(budget):
    program = factor_program(14)
    least = by_enumeration(program, 3, 0.0, np.ones(14, dtype=bool))
    found = solve_cardinality(program, max_assets=3, budget=budget)
    assert not found.proved
    assert found.result.certificate.status == "not-proved"
    assert solve_qp(program).objective - 1e-12 <= found.bound <= least <= found.result.objective + 1e-12
    assert found.result.certificate.gap == pytest.approx(found.result.objective - found.bound)


def test_the_same_input_gives_the_same_answer():
    first, second = (solve_cardinality(factor_program(80), max_assets=6, budget=600) for _ in range(2))
    assert np.array_equal(first.result.x, second.result.x)
    assert (first.bound, first.solves) == (second.bound, second.solves)


@pytest.mark.parametrize(("max_assets", "exists"), [(11, False), (12, True)])
def test_twelve_groups_that_must_each_be_held_need_twelve_places(max_assets, exists):
    program = factor_program(120)
    for group in range(12):
        add_row(program, np.arange(120) % 12 == group, low=0.02)
    found = solve_cardinality(program, max_assets=max_assets, budget=300)
    if exists:
        assert sorted(found.result.x.nonzero()[0] % 12) == list(range(12))
    else:
        assert found.result is None and found.proved


def test_the_estimate_of_a_swap_is_the_true_change_where_no_bound_binds():
    program = factor_program(9)
    program.lower[:], program.upper[:] = -50, 50
    search = Search(program, 4, 0.0, None)
    holding = lambda members: search.select(np.isin(np.arange(9), members).astype(np.int8) * HELD)  # noqa: E731
    at = holding([0, 1, 2, 3])
    changes, _ = Swaps(search).estimate(at)
    for leaving, entering in itertools.product(range(4), range(4, 9)):
        swapped = holding([*{0, 1, 2, 3} - {leaving}, entering])
        assert changes[leaving, entering] == pytest.approx(swapped.objective - at.objective, abs=1e-5)
