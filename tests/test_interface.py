"""What scripts are written against. Names may be added here, and never changed or removed."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import portfolio as pf
from portfolio.cli import COMMANDS
from tests.cli.running import document, run

CONFIG = """
[data]
prices = "data/prices.csv"
start = 2018-01-01
end = 2022-12-28
assets = "data/sectors.csv"
benchmark = "data/sp500.csv"
currency = "USD"
risk_free = 0.01
periods_per_year = 252
day_first = false

[estimate]
mean = "historical"
covariance = "ledoit-wolf"
lookback = 756

[objective]
kind = "risk-aversion"
risk_aversion = 0.85

[constraints]
min_weight = 0.0
max_weight = 0.15
max_turnover = 0.9
max_leverage = 1.0

[[constraints.limits]]
name = "Technology"
assets = ["AAPL", "MSFT"]
max = 0.25

[trading]
every = "monthly"
cost_bps = 10

[backtest]
lag = 1
capital = 100000

[account]
holdings = "data/holdings.csv"
ledger = "ledger.sqlite"
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init")
    (tmp_path / "config.toml").write_text(CONFIG)
    return tmp_path


def has(table, keys):
    return table.keys() >= set(keys.split())


def test_the_commands_and_their_shared_options():
    names = "init data optimize frontier compare backtest sweep rebalance confirm history schedule report"
    assert set(COMMANDS) >= set(names.split())
    for name in set(COMMANDS) - {"init"}:
        text = run(name, "--help").stdout
        assert all(option in text for option in ("-c, --config", "--set", "--json", "--debug")), name


def test_data(project):
    answer = document("data")
    assert has(answer, "assets start end observations periods_per_year warnings")
    assert (answer["start"], answer["end"], answer["periods_per_year"]) == ("2018-01-02", "2022-12-28", 252)


def test_optimize(project):
    answer = document("optimize")
    assert has(answer, "weights expected_return volatility sharpe certificate binding warnings")
    assert has(answer["certificate"], "status gap violation")
    assert has(answer["binding"][0], "name shadow_price")
    assert len(answer["weights"]) == 20
    assert answer["sharpe"] == pytest.approx((answer["expected_return"] - 0.01) / answer["volatility"])


def test_frontier(project):
    points = document("frontier")["points"]
    assert all(has(point, "expected_return volatility risk_aversion weights") for point in points)
    assert (np.diff([point["expected_return"] for point in points]) > 0).all()


def test_backtest(project):
    answer = document("backtest")
    first = answer["rebalances"][0]
    assert has(first, "decided traded weights turnover cost")
    assert next(iter(answer["equity"].items())) == (first["decided"], 100000)
    assert has(answer["metrics"], "cagr volatility sharpe max_drawdown")
    assert answer["metrics"]["max_drawdown"] <= 0


def test_what_was_tested_is_what_optimize_gives(project):
    first = document("backtest")["rebalances"][0]
    answer = document(
        "optimize", "--end", first["decided"], "--set=account.holdings=", "--set=constraints.max_turnover="
    )
    assert {name: first["weights"].get(name, 0) for name in answer["weights"]} == answer["weights"]


def test_rebalance(project):
    answer = document("rebalance", "--as-of", "2022-11-30")
    assert answer["status"] == "proposed"
    assert all(has(order, "asset side quantity price") for order in answer["orders"])
    assert {order["side"] for order in answer["orders"]} == {"buy", "sell"}
    assert answer["cash_after"] >= 0
    assert document("rebalance", "--as-of", "2022-11-30")["status"] == "already-proposed"


def test_report(project):
    run("report", "--html", "a.html", "--pdf", "b.pdf", "--set=report.resamples=0", "--set=report.backtest=false")
    assert "<!doctype html" in (project / "a.html").read_text(encoding="utf-8").lower()
    assert (project / "b.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("labelled", [True, False], ids=["pandas", "numpy"])
def test_python(labelled):
    mean, covariance = np.array([0.1, 0.2]), np.diag([0.04, 0.16])
    moments = pf.Moments(pd.Series(mean), pd.DataFrame(covariance)) if labelled else pf.Moments(mean, covariance)
    limits = pf.Constraints(min_weight=0.0, max_weight=0.9)
    solution = pf.optimize(moments, pf.RiskAversion(0.5), limits)
    assert isinstance(solution.weights, pd.Series)
    assert solution.weights.tolist() == pytest.approx([0.55, 0.45])  # 0.08 x − 0.1 = 0.32 (1 − x) − 0.2
    assert solution.certificate.gap < 1e-12
    assert pf.optimize(moments, pf.TargetReturn(0.0), limits).weights.tolist() == pytest.approx([0.8, 0.2])
    assert len(pf.efficient_frontier(moments, limits, points=100)) == 100


def test_the_engine():
    from portfolio.engine import least_squares, minimize, root

    found = minimize(
        lambda x: x @ x,
        [3.0, 1.0],
        jac=lambda x: 2 * x,
        bounds=[(0, None), (1.5, None)],
        constraints=[{"type": "eq", "fun": lambda x: x.sum() - 2}],
        method="bfgs",
        tol=1e-9,
    )
    assert found.success
    assert found.x == pytest.approx([0.5, 1.5], abs=1e-6)
    assert least_squares(lambda x: x - [1, 2], [0.0, 0.0]).x == pytest.approx([1, 2])
    assert root(lambda x: x**2 - 4, [1.0]).x == pytest.approx([2])


def test_editors_see_the_public_names():
    stub = ast.parse(Path(pf.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    declared = {name.asname: getattr(import_module(node.module), name.name) for node in imports for name in node.names}
    assert declared == {name: getattr(pf, name) for name in pf.__all__}


def test_every_public_name_exists_and_loads_only_when_used():
    assert all(callable(getattr(pf, name)) for name in pf.__all__)
    with pytest.raises(AttributeError, match="did you mean 'optimize'"):
        pf.optimise  # noqa: B018
    check = "import sys, portfolio; portfolio.Constraints(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
