import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from examples import road, transport


def test_the_roads_gradient_is_that_of_its_cost():
    offsets = np.random.default_rng(0).normal(size=road.WAYPOINTS)
    assert_allclose(road.gradient(offsets), scipy.optimize.approx_fprime(offsets, road.cost), atol=1e-4)


def test_every_gradient_finds_the_same_road():
    expected = scipy.optimize.minimize(road.cost, np.zeros(road.WAYPOINTS), jac=road.gradient, tol=1e-8)
    for result in road.plan().values():
        assert result.success
        assert_allclose(result.x, expected.x, atol=5e-3)


@pytest.mark.parametrize("method", transport.METHODS)
def test_transport_agrees_with_linprog(method):
    result, expected = transport.ship(method), transport.reference()
    assert result.success
    assert_allclose(result.x, expected.x, atol=1e-5)
    assert_allclose(result.multipliers, [*-expected.ineqlin.marginals, *expected.eqlin.marginals], atol=1e-6)


@pytest.mark.parametrize("example", [road, transport])
def test_each_runs_as_a_script(example, tmp_path):
    command = [sys.executable, Path(example.__file__), tmp_path / "road.png"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.count("converged") == 4
    assert (tmp_path / "road.png").exists() == (example is road)
