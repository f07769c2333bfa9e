from dataclasses import replace

import numpy as np
import pytest

from portfolio.engine.qp.certificate import assess
from portfolio.engine.qp.path import assess_together, solve_path
from portfolio.engine.qp.solve import solve_qp
from tests.engine.qp.programs import add_row, random_program


def rising_floors(seed):
    """An awkward program with one more row, whose floor rises from slack to out of reach."""
    rng, program = np.random.default_rng(seed), replace(random_program(seed), costs=None, distance_limits=())
    program = add_row(program, rng.normal(size=len(program.linear)))
    return [replace(program, row_lower=np.append(program.row_lower[:-1], floor)) for floor in np.linspace(-1, 2, 12)]


def test_a_path_agrees_with_cold_solves():
    statuses = set()
    for seed in range(150):
        programs = rising_floors(seed)
        for program, result in zip(programs, solve_path(programs), strict=True):
            cold = solve_qp(program)
            assert result.certificate.status == cold.certificate.status, seed
            statuses.add(result.certificate.status)
            if cold.certificate.optimal:
                assert result.objective == pytest.approx(cold.objective, rel=1e-9, abs=1e-11), seed
    assert {"optimal", "infeasible"} <= statuses


def test_judged_together_only_what_is_optimal_alone_passes_and_with_the_same_figures():
    passed = refused = 0
    for seed in range(100):
        rng, programs = np.random.default_rng(seed), rising_floors(seed)
        results = solve_path(programs)
        x, y = np.array([each.x for each in results]), np.array([each.multipliers for each in results])
        x[0::3] += rng.normal(size=x[0::3].shape) * 10.0 ** rng.integers(-13, -3)
        y[1::3] += rng.normal(size=y[1::3].shape) * 10.0 ** rng.integers(-13, -3)
        x[-1, 0] = np.nan
        row_lowers = np.array([program.row_lower for program in programs])
        for at, together in enumerate(assess_together(programs[0], row_lowers, x, y)):
            alone = assess(programs[at], x[at], y[at])
            passed, refused = passed + bool(together), refused + (not alone.certificate.optimal)
            if together:
                assert alone.certificate.optimal, seed
                assert together.objective == pytest.approx(alone.objective, rel=1e-9, abs=1e-14), seed
                assert together.certificate.gap == pytest.approx(alone.certificate.gap, abs=1e-12), seed
                assert together.certificate.violation == pytest.approx(alone.certificate.violation, abs=1e-13), seed
                assert together.bound_multipliers == pytest.approx(alone.bound_multipliers, abs=1e-11), seed
    assert passed > 200 and refused > 200
