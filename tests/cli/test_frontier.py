import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.cli.running import document, run, settings


def column(points, key):
    return np.array([point[key] for point in points])


def test_it_runs_in_even_steps_from_the_least_variance_to_the_highest_return(sample):
    points = document("frontier")["points"]
    ends = document("optimize", "--objective", "min-variance"), document("optimize", "--risk-aversion", "0")
    assert_allclose(column(points, "expected_return"), np.linspace(*column(ends, "expected_return"), 100), atol=1e-10)
    assert (np.diff(column(points, "volatility")) > 0).all()
    assert points[0]["weights"] == pytest.approx(ends[0]["weights"], abs=1e-9)


@pytest.mark.parametrize(
    "mandate",
    [[], settings(objective__cost_aware="true", objective__holding_period=0.1, constraints__max_turnover=0.4)],
    ids=["plain", "from holdings, with costs"],
)
def test_each_points_risk_aversion_gives_that_point(sample, mandate):
    for point in document("frontier", "--points", "5", *mandate)["points"][1:-1]:
        answer = document("optimize", "--risk-aversion", point["risk_aversion"], *mandate)
        assert answer["weights"] == pytest.approx(point["weights"], abs=1e-7)


def test_csv_and_table_hold_the_points_of_the_json(sample):
    points = document("frontier", "--points", "7")["points"]
    table = pd.read_csv(io.StringIO(run("frontier", "--points", "7", "--csv", "-").stdout), dtype=object).map(float)
    assert table["volatility"].tolist() == column(points, "volatility").tolist()
    assert table.iloc[:, 4:].to_dict("records") == [point["weights"] for point in points]
    shown = run("frontier", "--points", "7").stdout
    assert all(f"{point['expected_return']:.2%}" in shown for point in points)
    assert "7 of 7 proved" in shown


def test_a_long_table_is_thinned_and_says_so(sample):
    assert "21 of 100 points" in run("frontier").stdout
    assert "of 100 points" not in run("frontier", "--all").stdout


def test_bounds_that_leave_one_portfolio_give_one_point(sample):
    arguments = ("frontier", "--max-weight", "0.05")
    assert len(document(*arguments)["points"]) == 1
    assert "single point" in run(*arguments).stderr


def test_the_published_frontier_from_its_files(empty, shared):
    folder = shared / "data/or-library-port1"
    source = settings(data__mean=folder / "mean.csv", data__covariance=folder / "covariance.csv")
    published = pd.read_csv(folder / "frontier.csv").sort_values("mean")
    points = document("frontier", *source)["points"]
    expected = np.interp(column(points, "expected_return"), published["mean"], published["variance"])
    assert_allclose(column(points, "volatility") ** 2, expected, rtol=2e-6)


@pytest.mark.parametrize(
    ("setting", "words"), [("objective.l2=0.1", "objective.l2"), ("objective.kind=min-cvar", "CVaR")]
)
def test_it_names_the_part_of_the_objective_that_it_leaves_out(sample, setting, words):
    assert not document("frontier", "--points", "2")["warnings"]
    (warning,) = document("frontier", "--points", "2", "--set", setting)["warnings"]
    assert words in warning
