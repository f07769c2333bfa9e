import numpy as np
import pandas as pd
import pytest

from tests.cli.running import document, run, settings

GENERAL = ["exterior-penalty", "barrier", "augmented-lagrangian", "gradient-projection"]


def test_every_method_is_measured_against_the_optimum(sample):
    methods = {row["name"]: row for row in document("compare")["methods"]}
    assert [name.split()[0] for name in methods] == ["penalty-cg", "thesis", "thesis", *GENERAL]
    for name, row in methods.items():
        assert row["converged"] == (not name.startswith("thesis")) == (row["distance"] < 1e-9)
        assert row["seconds"] > 0 and row["history"][-1] == [row["steps"], row["distance"]]
        assert row["history"][0][1] > 1e-3
    optimum, thesis = (
        document("optimize", *settings(solver__method=m), code=c) for m, c in [("penalty-cg", 0), ("thesis", 1)]
    )
    distance = max(abs(thesis["weights"][asset] - weight) for asset, weight in optimum["weights"].items())
    assert methods["thesis (HS)"]["distance"] == pytest.approx(distance)


def test_the_table_the_csv_and_the_chart(sample):
    shown = run("compare", "--csv", "runs.csv", "--html", "runs.html", "--charts", "charts").stdout
    assert shown.count("did not converge") == 2 and shown.count(" optimal ") == 5
    assert pd.read_csv("runs.csv")["status"].value_counts().to_dict() == {"optimal": 5, "not-certified": 2}
    assert "did not converge" in (sample / "runs.html").read_text(encoding="utf-8")
    assert (sample / "charts" / "convergence.png").stat().st_size > 10_000


def test_the_experiment_takes_ten_assets_more_each_time(empty):
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2020-01-01", periods=400, name="Date")
    pd.DataFrame(np.exp(rng.normal(0, 0.02, (400, 34)).cumsum(axis=0)), days).add_prefix("S").to_csv("prices.csv")
    result = document("compare", "prices.csv", "--experiment", "--method", "penalty-cg")
    assert [(row["assets"], row["beta"]) for row in result["experiment"]] == [
        (n, b) for n in (10, 20, 30) for b in ("hs", "fr")
    ]
    for row in result["experiment"]:
        assert row["t"] == 10 ** (row["updates"] + 1) and row["stopped"] == (row["q"] <= 1e-4)
    assert any("these data reach 30" in warning for warning in result["warnings"])
    assert "Penalty updates" in run("compare", "prices.csv", "--experiment", "--method", "penalty-cg").stdout


def test_a_limit_on_steps_shows_as_no_convergence(sample):
    rows = document("compare", "--method", "barrier", "--inner", "BFGS", *settings(solver__max_iterations=4))["methods"]
    assert [(row["name"], row["status"], row["steps"]) for row in rows] == [("barrier (bfgs)", "iteration-limit", 4)]


def test_a_method_that_stops_short_gets_no_credit_for_the_finish(sample):
    [row] = document("compare", "--method", "exterior-penalty", "--inner", "steepest-descent")["methods"]
    assert not row["converged"] and row["distance"] > 1e-7 and "linear solve" in row["note"]


def test_a_method_that_cannot_take_the_problem_is_listed_as_such(sample):
    limit = settings(constraints__max_turnover=0.3, account__holdings="data/holdings.csv")
    rows = document("compare", "--method", "thesis", "--method", "augmented-lagrangian", *limit)["methods"]
    assert [row["status"] for row in rows] == ["not-applicable", "not-applicable", "optimal"]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--objective", "risk-parity"], 2, "not a quadratic program"),
        (["--method", "barier"], 2, "did you mean 'barrier'"),
        (["--inner", "bgfs"], 2, "did you mean 'bfgs'"),
        (["--max-weight", "0.01"], 3, "max_weight"),
    ],
)
def test_refusals(sample, arguments, code, words):
    assert words in run("compare", *arguments, code=code).stderr


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("objective", ["risk-aversion", "max-sharpe"])
def test_the_config_can_pick_any_method(sample, method, objective):
    expected, found = (
        document("optimize", "--objective", objective, *settings(solver__method=m)) for m in ("penalty-cg", method)
    )
    assert found["certificate"]["status"] == "optimal"
    assert found["weights"] == pytest.approx(expected["weights"], abs=1e-9)
    prices = [{rule["name"]: rule["shadow_price"] for rule in each["binding"]} for each in (found, expected)]
    assert prices[0] == pytest.approx(prices[1], abs=1e-8)


@pytest.mark.parametrize("beta", ["hs", "fr"])
def test_the_thesis_returns_its_trace_and_certificate_and_exits_1(sample, beta):
    result = document("optimize", *settings(solver__method="thesis", solver__beta=beta), code=1)
    assert result["certificate"]["status"] == "not-certified" and result["certificate"]["violation"] > 1e-8
    assert [each["t"] for each in result["trace"]][:2] == [10, 100] and result["trace"][-1]["q"] <= 1e-4


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"solver__inner": "bfgs"}, "has no inner method"),
        ({"solver__method": "barrier", "solver__inner": "newtn"}, "did you mean 'newton'"),
        ({"solver__max_iterations": 0}, "at least 1"),
    ],
)
def test_bad_solver_settings(sample, values, words):
    assert words in run("optimize", *settings(**values), code=2).stderr
