import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from portfolio.cli import main
from tests.trading.markets import random_prices, replay_share_by_share

PRICES = random_prices(520).rename(columns={"A": "=A"})
CONFIG = """
[data]
prices = "prices.csv"
benchmark = "index.csv"

[estimate]
lookback = 60

[strategies.Calm]
objective = { kind = "min-variance" }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    PRICES.to_csv(tmp_path / "prices.csv", index_label="date")
    PRICES.mean(axis=1).rename("Index").to_csv(tmp_path / "index.csv", index_label="date")
    (tmp_path / "config.toml").write_text(CONFIG)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def invoke(*arguments, code=0):
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == code, result.output
    return result


def document(*arguments):
    return json.loads(invoke(*arguments, "--json").stdout)


def test_the_json_replays_and_matches_optimize_on_a_decision_date():
    found = document("backtest")
    np.testing.assert_allclose(list(found["equity"].values()), replay_share_by_share(PRICES, found), rtol=1e-9)
    assert list(found["beside"]) == ["Calm", "Equal weight", "Benchmark"]
    assert {"cagr", "volatility", "sharpe", "max_drawdown", "beta"} <= found["metrics"].keys()
    rebalance = found["rebalances"][7]
    assert document("optimize", "--end", rebalance["decided"])["weights"] == pytest.approx(
        rebalance["weights"], abs=1e-9
    )


def test_the_tables_and_the_csv_files_hold_the_same_run():
    found, shown = document("backtest"), invoke("backtest", "--csv", "out")
    assert f"{found['metrics']['cagr']:.2%}" in shown.stdout
    assert "survivorship" in shown.stderr
    equity = pd.read_csv("out/equity.csv", index_col="date", dtype=str)
    assert equity["Strategy"].map(float).to_dict() == found["equity"]
    weights = pd.read_csv("out/weights.csv", index_col="date")
    assert weights.columns[0] == "'=A"
    assert list(weights.index) == [each["traded"] for each in found["rebalances"]]
    assert pd.read_csv("out/trades.csv")["cost"].sum() == pytest.approx(found["metrics"]["costs"])


def test_an_export_never_replaces_an_input(folder):
    (folder / "prices.csv").rename("equity.csv")
    assert "would overwrite" in invoke("backtest", "equity.csv", "--csv", ".", code=2).stderr


def test_infeasible_windows_are_listed_or_stop_the_run():
    greedy = ("backtest", "--objective", "target-return", "--target", "0.7")
    skipped = document(*greedy)["skipped"]
    shown = invoke(*greedy).stdout
    assert skipped and all(each["date"] in shown and each["reason"] in shown for each in skipped)
    assert skipped[0]["date"] in invoke(*greedy, "--on-infeasible", "stop", code=3).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["backtest", "--lag", "-1"], "backtest.lag is -1"),
        (["backtest", "--every", "monthy"], "did you mean 'monthly'"),
        (["backtest", "--lookback", "3y"], "too short"),
        (["backtest", "--set", "backtest.capital=0"], "backtest.capital"),
        (["backtest", "--band", "5"], "0.02 is two points"),
        (["sweep", "--grid", "backtest.lag=1,2", "--csv", "prices.csv"], "would overwrite"),
        (["sweep", "--grid", "backtest.lag=1", "--grid", "backtest.lag=2"], "names backtest.lag twice"),
        (["sweep"], "nothing to sweep"),
        (["sweep", "--grid", "objective.risk_aversoin=0.5,0.9"], "did you mean 'risk_aversion'"),
        (["sweep", "--grid", "objective.risk_aversion=0.5,2"], "in the grid, with objective.risk_aversion=2"),
        (["sweep", "--grid", "report.title=a,b"], "changes nothing"),
        (["sweep", "--set", "sweep.grid.backtest.lag=1"], "give a list"),
        (["sweep", "--grid", "backtest.lag=1,2", "--holdout", "20"], "sweep.holdout"),
    ],
)
def test_bad_input_exits_2_and_says_why(arguments, message):
    assert message in invoke(*arguments, code=2).stderr


def test_a_sweep_over_the_configs_grid_resumes(folder):
    grid = """
    [sweep.grid]
    objective.kind = ["risk-aversion", "min-variance"]
    "objective.risk_aversion" = [0.5, 0.9, 0.9]
    "data.risk_free" = [0, 0.05]
    """
    (folder / "config.toml").write_text(CONFIG + grid)
    first, again = document("sweep", "--workers", "1"), document("sweep")
    assert (len(first["trials"]), first["resumed"], again["resumed"]) == (6, 0, 6)
    assert first | {"resumed": 6} == again
    assert len({trial["score"] for trial in first["trials"]}) == 6

    settings = [f"--set={key}={value}" for key, value in first["winner"]["parameters"].items()]
    alone = document("backtest", *settings, "--end", first["holdout"]["after"])
    assert alone["metrics"] == first["winner"]["metrics"]


def test_none_in_a_grid_lifts_a_limit():
    found = document(
        "sweep", "--workers=1", "--set=constraints.max_turnover=0", "--grid=constraints.max_turnover=none,0.02"
    )
    turnover = {each["parameters"]["constraints.max_turnover"]: each["metrics"]["turnover"] for each in found["trials"]}
    assert turnover["none"] == document("backtest", "--end", found["holdout"]["after"])["metrics"]["turnover"]
    assert turnover[0.02] < turnover["none"]


def test_a_ranking_across_frequencies_is_doubted():
    found = document("sweep", "--workers=1", "--lookback=6m", "--grid=data.resample=none,weekly")
    assert any("differ in frequency" in warning for warning in found["warnings"])


def test_a_sweep_prints_its_ranking_and_draws_it(folder):
    shown = invoke("sweep", "--grid", "estimate.lookback=3m,80", "--workers", "1", "--csv", "ranking.csv").stdout
    ranking = pd.read_csv("ranking.csv", index_col="rank")
    assert f"Winner: estimate.lookback={ranking.loc[1, 'estimate.lookback']}" in shown
    assert "Deflated Sharpe ratio" in shown
    assert list(folder.glob("reports/*.png"))
