import io
import re

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.covariance import LedoitWolf

import portfolio as pf
from portfolio.allocation.objectives import Objective
from portfolio.config.schema import variants
from tests.cli.running import CHECKOUT, document, run, settings
from tests.estimation.samples import returns_of, sample_prices

PRICES = CHECKOUT / "data/prices.csv"
RETURNS = returns_of(sample_prices())
MEAN, COVARIANCE = RETURNS.mean().to_numpy() * 252, LedoitWolf().fit(RETURNS).covariance_ * 252
SECTORS = pd.read_csv(CHECKOUT / "data/sectors.csv", index_col=0)["sector"][RETURNS.columns].to_numpy()


def by_clarabel(rules, *, aversion=0.85, cost=lambda x: 0):
    x = cp.Variable(len(MEAN))
    loss = aversion * cp.quad_form(x, COVARIANCE) - (1 - aversion) * (MEAN @ x - cost(x))
    cp.Problem(cp.Minimize(loss), rules(x)).solve(cp.CLARABEL, tol_gap_abs=1e-13, tol_gap_rel=1e-13, tol_feas=1e-13)
    return x.value


def weights(answer):
    return np.array([answer["weights"][name] for name in RETURNS.columns])


def long_only(x):
    return [cp.sum(x) == 1, x >= 0]


def current_weights(folder):
    held = pd.read_csv(folder / "data/holdings.csv", index_col=0)["quantity"]
    amounts = (held * sample_prices().iloc[-1])[RETURNS.columns].fillna(0).to_numpy()
    return amounts / (amounts.sum() + held["CASH"])


def test_the_sample_gives_the_portfolio_of_pandas_scikit_learn_and_clarabel(sample):
    limits = {"Technology": 0.25, "Health Care": 0.35}
    expected = by_clarabel(
        lambda x: [*long_only(x), x <= 0.15, *(x @ (name == SECTORS) <= most for name, most in limits.items())]
    )
    answer = document("optimize")
    assert_allclose(weights(answer), expected, atol=1e-6)
    assert answer["expected_return"] == pytest.approx(MEAN @ expected, abs=1e-6)
    assert answer["volatility"] == pytest.approx(np.sqrt(expected @ COVARIANCE @ expected), abs=1e-6)
    assert answer["certificate"]["status"] == "optimal"
    assert {rule["name"] for rule in answer["binding"]} == {"budget", "max_weight", "Health Care"}
    assert answer["estimated_from"] == {"start": "2019-12-30", "end": "2022-12-28", "returns": 756}


def test_no_config_is_needed(empty):
    assert_allclose(weights(document("optimize", PRICES)), by_clarabel(long_only), atol=1e-6)
    assert list(empty.iterdir()) == []


def test_returns_and_given_moments_give_the_portfolio_of_the_prices(empty):
    (RETURNS * 100).to_csv("returns.csv.gz")
    pd.Series(MEAN, RETURNS.columns, name="mean")[::-1].to_csv("mean.csv", index_label="asset")
    pd.DataFrame(COVARIANCE, RETURNS.columns, RETURNS.columns).to_csv("covariance.csv", index_label="asset")
    expected = weights(document("optimize", PRICES))
    from_returns = document("optimize", "--returns", "returns.csv.gz", *settings(data__percent="true"))
    given = document("optimize", *settings(data__mean="mean.csv", data__covariance="covariance.csv"))
    assert_allclose(weights(from_returns), expected, atol=1e-9)
    assert_allclose(weights(given), expected, atol=1e-9)
    assert given["estimated_from"] is None


def test_the_command_and_python_agree_exactly_from_any_folder(sample, monkeypatch):
    config = pf.load_config()
    expected = pf.decide(config.strategy, pf.load(config.data)).weights.to_dict()
    monkeypatch.chdir(sample / "data")
    assert document("optimize", "-c", "../config.toml")["weights"] == expected


@pytest.mark.parametrize(
    ("flag", "key", "value"),
    [
        ("--start", "data.start", "2021-01-01"),
        ("--end", "data.end", "2019-06-30"),
        ("--benchmark", "data.benchmark", "LLY"),
        ("--risk-free", "data.risk_free", "0.03"),
        ("--lookback", "estimate.lookback", "1y"),
        ("--objective", "objective.kind", "max-sharpe"),
        ("--risk-aversion", "objective.risk_aversion", "0.5"),
        ("--min-weight", "constraints.min_weight", "-0.05"),
        ("--max-weight", "constraints.max_weight", "0.1"),
        ("--holdings", "account.holdings", "data/holdings.csv"),
    ],
)
def test_a_flag_is_short_for_set_and_set_for_the_file(sample, flag, key, value):
    (sample / "config.toml").write_text('data.prices = "data/prices.csv"\n')
    plain, flagged = document("optimize"), document("optimize", flag, value)
    assert flagged != plain
    assert document("optimize", "--set", f"{key}={value}") == flagged
    written = value if re.fullmatch(r"[-\d.]+", value) else f'"{value}"'
    (sample / "config.toml").write_text(f'data.prices = "data/prices.csv"\n{key} = {written}\n')
    assert document("optimize") == flagged


def test_a_whole_mandate_from_the_config(sample):
    (sample / "config.toml").write_text(
        """
        data = { prices = "data/prices.csv", assets = "data/sectors.csv" }
        objective = { risk_aversion = 0.7, cost_aware = true, holding_period = 0.25 }
        trading.cost_bps = 40
        account.holdings = "data/holdings.csv"

        [constraints]
        min_weight = -0.05
        max_weight = { default = 0.2, RRC = 0.04 }
        max_leverage = 1.1
        max_turnover = 0.35
        frozen = ["KO"]
        limits = [{ name = "sector", max = 0.3 }, { name = "Pair", assets = { XOM = 1, CVX = -1 }, max = 0.02 }]
        """
    )
    now, at = current_weights(sample), RETURNS.columns.get_loc

    def rules(x):
        yield from (cp.sum(x) == 1, x >= -0.05, x <= 0.2, x[at("RRC")] <= 0.04, cp.norm1(x) <= 1.1)
        yield from (cp.norm1(x - now) <= 0.7, x[at("KO")] == now[at("KO")], x[at("XOM")] - x[at("CVX")] <= 0.02)
        yield from (x @ (name == SECTORS) <= 0.3 for name in set(SECTORS))

    expected = by_clarabel(lambda x: list(rules(x)), aversion=0.7, cost=lambda x: 0.004 * cp.norm1(x - now) / 0.25)
    answer = document("optimize")
    assert_allclose(weights(answer), expected, atol=1e-6)
    assert answer["trading_cost"] == pytest.approx(0.004 * np.abs(expected - now).sum(), abs=1e-7)
    shown = run("optimize").stdout
    for words in ("Trading cost", "Turnover", "Leverage", "KO may not be traded", "Pair"):
        assert words in shown


def test_current_weights_need_no_prices(empty):
    RETURNS.to_csv("returns.csv")
    mandate = settings(account__weights="{KO=0.5,GE=0.5}", constraints__max_turnover=0.2)
    now = RETURNS.columns.isin(["KO", "GE"]) / 2
    expected = by_clarabel(lambda x: [*long_only(x), cp.norm1(x - now) <= 0.4])
    assert_allclose(weights(document("optimize", "--returns", "returns.csv", *mandate)), expected, atol=1e-6)


def test_views_from_the_config_reach_the_portfolio(sample):
    with (sample / "config.toml").open("a") as file:
        file.write('[[estimate.views]]\nasset = "GE"\nover = ["KO", "PG"]\nexpected_return = 0.6\nconfidence = 1\n')
    printed = run("optimize", "--csv", "-", *settings(estimate__mean="black-litterman")).stdout
    table = pd.read_csv(io.StringIO(printed), index_col=0)
    means = table["expected_return"]
    assert means["GE"] - means[["KO", "PG"]].mean() == pytest.approx(0.6)
    assert table.loc["GE", "weight"] == 0.15


@pytest.mark.parametrize("kind", variants(Objective))
def test_every_objective_runs_and_a_heuristic_says_so(sample, kind):
    arguments = ("optimize", "--objective", kind, *(("--target", "0.22") if kind.startswith("target") else ()))
    answer, shown = document(*arguments), run(*arguments).stdout
    assert weights(answer).sum() == pytest.approx(1, abs=1e-11)
    assert 0 <= weights(answer).min() <= weights(answer).max() <= 0.15
    assert f"Certificate: {answer['certificate']['status']}" in shown
    assert f"{answer['volatility']:.2%}" in shown
    if kind in ("hrp", "equal-weight", "inverse-volatility"):
        assert "Heuristic" in shown
        assert "optimal" not in shown.lower()


def test_a_limit_on_the_number_of_holdings(sample):
    answer = document("optimize", *settings(constraints__max_assets=8, constraints__min_holding=0.1))
    held = weights(answer)[weights(answer) > 0]
    assert len(held) <= 8
    assert held.min() >= 0.1


def test_the_tables_explain_the_portfolio(sample):
    answer, shown = document("optimize"), run("optimize").stdout
    for name, share in answer["risk_shares"].items():
        assert re.search(rf"{name} +{answer['weights'][name]:.2%} .* {share:.1%} ", shown)
    for name, entry in answer["entry_returns"].items():
        assert re.search(rf"{name} +\S+ +{entry:.2%}\n", shown)
    for rule in answer["binding"]:
        assert rule["explanation"] in shown


def test_a_long_list_is_cut_unless_all_is_asked_for(empty):
    arguments = ("optimize", PRICES, "--risk-aversion", "0")
    assert "the nearest 12 of 19" in run(*arguments).stdout
    assert all(name in run(*arguments, "--all").stdout for name in RETURNS.columns)


def test_a_conflict_names_its_rules_and_no_others(empty):
    limits = {"Bonds": ("KO,PG", "min", 0.6), "Energy": ("XOM,CVX", "max", 0.9), "Equities": ("AAPL,GE", "min", 0.5)}
    arguments = [
        f"--set=constraints.limits.{name}.{assignment}"
        for name, (assets, side, value) in limits.items()
        for assignment in (f"assets={assets}", f"{side}={value}")
    ]
    failure = document("optimize", PRICES, *arguments, code=3)
    assert set(failure["rules"]) == {"Bonds", "Equities", "budget"}
    assert "Energy" not in failure["error"]


def test_csv_has_every_asset_unrounded(sample):
    answer = document("optimize", "--csv", "out/weights.csv")
    table = pd.read_csv("out/weights.csv", index_col=0, converters={"weight": float})
    assert table["weight"].to_dict() == answer["weights"]
    assert run("optimize", "--csv", "-").stdout == (sample / "out/weights.csv").read_text()
    assert "share standard output" in run("optimize", "--csv", "-", "--json", code=2).stderr


@pytest.mark.parametrize("name", ["config.toml", "data/../data/prices.csv", "data/holdings.csv"])
def test_csv_never_replaces_an_input(sample, name):
    before = (sample / name).read_bytes()
    run("optimize", "--csv", name, code=2)
    assert (sample / name).read_bytes() == before


def test_an_answer_without_a_certificate_is_shown_but_fails_and_writes_no_csv(sample):
    arguments = ("optimize", "--csv", "weights.csv", *settings(solver__method="thesis"))
    answer = document(*arguments, code=1)
    assert answer["certificate"]["status"] != "optimal"
    assert [entry["t"] for entry in answer["trace"][:2]] == [10, 100]
    assert "NOT CERTIFIED" in run(*arguments, code=1).stdout
    assert not (sample / "weights.csv").exists()


def test_names_stay_text(empty):
    names = ["=1+1", "[bold]B", "\x1b[2JC", "Štajer €"]
    sample_prices().iloc[:, :4].set_axis(names, axis=1).to_csv("prices.csv")
    arguments = ("optimize", "prices.csv", "--objective", "equal-weight")
    shown = run(*arguments).stdout
    assert all(name in shown for name in ("=1+1", "[bold]B", "[2JC", "Štajer €"))
    assert "\n'=1+1," in run(*arguments, "--csv", "-").stdout


def test_a_riskless_portfolio_has_no_sharpe_ratio(empty):
    sample_prices()[["KO"]].assign(CASH=100.0).to_csv("prices.csv")
    arguments = ("optimize", "prices.csv", "--objective", "min-variance", *settings(estimate__covariance="sample"))
    answer = document(*arguments)
    assert (answer["weights"], answer["sharpe"]) == ({"KO": 0, "CASH": 1}, None)
    assert "nan" not in run(*arguments).stdout


def test_an_asset_that_is_left_out_is_named(empty):
    prices = sample_prices()
    prices.iloc[:-20, 0] = np.nan
    prices.to_csv("prices.csv")
    assert document("optimize", "prices.csv")["left_out"] == ["AAPL"]


def test_faulty_holdings_stop_only_what_depends_on_them(sample):
    (sample / "data/holdings.csv").write_text("asset,quantity\nAAPL,many\n")
    assert "holdings are not shown" in run("optimize").stderr
    assert "holdings.csv" in run("optimize", *settings(constraints__max_turnover=0.5), code=2).stderr
