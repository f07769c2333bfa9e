"""Every figure of the sample's report, against the other commands' JSON or a calculation from the prices."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

from tests.cli.running import document
from tests.reporting.reading import number, percent, squeezed

FIGURES = {
    "Expected return": ("expected_return", percent),
    "Volatility": ("volatility", percent),
    "Sharpe ratio": ("sharpe", number),
}
MEASURES = {
    "Total return": ("total_return", percent),
    "Growth a year": ("cagr", percent),
    "Volatility": ("volatility", percent),
    "Predicted volatility": ("predicted_volatility", percent),
    "Sharpe ratio": ("sharpe", number),
    "Sortino ratio": ("sortino", number),
    "Worst fall": ("max_drawdown", percent),
    "Calmar ratio": ("calmar", number),
    "Value at risk, 95%": ("var", percent),
    "Expected shortfall, 95%": ("cvar", percent),
    "Alpha a year": ("alpha", percent),
    "Beta": ("beta", number),
    "Tracking error": ("tracking_error", percent),
    "Information ratio": ("information_ratio", number),
    "Turnover a year": ("turnover", percent),
    "Trading costs": ("costs", number),
}


@pytest.fixture(scope="module")
def closes(sample):
    return pd.read_csv(sample.folder / "data" / "prices.csv", index_col=0)


@pytest.fixture(scope="module")
def estimates(closes):
    returns = closes.pct_change().iloc[-756:]
    return 252 * returns.mean(), pd.DataFrame(
        252 * LedoitWolf().fit(returns).covariance_, closes.columns, closes.columns
    )


def figures_of(portfolio):
    return {title: show(portfolio[key]) for title, (key, show) in FIGURES.items()}


def judged(weights, estimates):
    mean, covariance = estimates
    expected, volatility = weights @ mean, np.sqrt(weights @ covariance @ weights)
    return figures_of({"expected_return": expected, "volatility": volatility, "sharpe": expected / volatility})


def runs(sample):
    return {"Strategy": sample.backtest["metrics"]} | {
        name: run["metrics"] for name, run in sample.backtest["beside"].items()
    }


def test_the_first_page_of_the_pdf_stands_alone(sample):
    first, solution = sample.pages[0], sample.optimize
    for title, shown in figures_of(solution).items():
        assert f"{title} {shown}" in first
    for asset, weight in solution["weights"].items():
        assert (f"{asset} {percent(weight)}" in first) == bool(weight)
    assert "Growth a year " + " ".join(percent(metrics["cagr"]) for metrics in runs(sample).values()) in first
    assert f"turnover of {percent(solution['turnover'], 1)}" in first
    assert "756 daily returns since 30 Dec 2019" in first
    for words in (
        "survivorship bias",
        "Equal weight did better for its risk",
        "is well above",
        "Technology at most 25%",
    ):
        assert words in first


def test_the_pdf_holds_every_sentence_and_row_of_the_web_page(sample):
    printed = squeezed("".join(sample.pages))
    screen_only = {"Point at the chart, or move this with the arrow keys", "Back to the start"}
    assert {text for text in sample.page.texts if squeezed(text) not in printed} == screen_only
    rows = [row for table in sample.page.tables.values() for row in table]
    assert len(rows) > 100
    assert [row for row in rows if squeezed("".join(row)) not in printed] == []


def test_estimates_of_the_three_portfolios(sample, closes, estimates):
    account = pd.read_csv(sample.folder / "data" / "holdings.csv", index_col=0).iloc[:, 0]
    amounts = (account * closes.iloc[-1]).reindex(closes.columns).fillna(0)
    held = amounts / (amounts.sum() + account.drop(closes.columns, errors="ignore").sum())
    table = pd.DataFrame(sample.page.rows("In-sample estimates")).T.to_dict()
    assert table == {
        "This portfolio": figures_of(sample.optimize),
        "Held now": judged(held, estimates),
        "Equal weight": judged(pd.Series(1 / 20, closes.columns), estimates),
    }
    assert {asset: row["Held now"] for asset, row in sample.page.rows("Every asset").items()} == held.map(
        percent
    ).to_dict()


def test_every_asset(sample, estimates):
    (mean, covariance), solution, rows = estimates, sample.optimize, sample.page.rows("Every asset")
    assert set(rows) == set(solution["weights"])
    for asset, row in rows.items():
        share, entry = solution["risk_shares"].get(asset), solution["entry_returns"].get(asset)
        assert row["Weight"] == percent(solution["weights"][asset])
        assert row["Expected return"] == percent(mean[asset])
        assert row["Volatility"] == percent(covariance.loc[asset, asset] ** 0.5)
        assert row["Share of risk"] == ("–" if share is None else percent(share))
        assert row["Would enter at"] == ("–" if entry is None else percent(entry))


def test_portfolios_compared(sample):
    points, rows = sample.frontier["points"], sample.page.rows("Portfolios compared")
    expected = {
        "Chosen portfolio": sample.optimize,
        "Minimum variance": points[0],
        "Highest return": points[-1],
        "Maximum Sharpe": document("optimize", *sample.config, "--objective", "max-sharpe"),
    } | {name: points[int(name.split()[1]) - 1] for name in rows if name.startswith("Point")}
    assert set(rows) == {*expected, "Current holdings"}
    for name, portfolio in expected.items():
        rest = {
            "Risk aversion λ": number(portfolio["risk_aversion"], 4),
            "Holdings": str(sum(map(bool, portfolio["weights"].values()))),
        }
        assert rows[name] == figures_of(portfolio) | rest


def test_the_cost_of_the_limits_against_a_peer(sample, estimates):
    mean, covariance = (each.to_numpy() for each in estimates)
    x = cp.Variable(20, nonneg=True)
    variance, budget = cp.quad_form(x, covariance), cp.sum(x) == 1
    best = cp.Problem(cp.Maximize(mean @ x), [budget, variance <= sample.optimize["volatility"] ** 2]).solve("CLARABEL")
    least = cp.Problem(cp.Minimize(variance), [budget]).solve("CLARABEL") ** 0.5
    assert f"the limits cost {number(100 * (best - sample.optimize['expected_return']))} percentage" in sample.page.text
    assert f"fall to {percent(least)}, or the expected return rise to {percent(mean.max())}" in sample.page.text


def test_an_asset_beyond_the_frontier_chart_is_named_with_its_figures(sample, estimates):
    mean, covariance = estimates
    figures = f"{percent(mean['RRC'])} at a volatility of {percent(covariance.loc['RRC', 'RRC'] ** 0.5)}"
    assert f"RRC lies beyond the chart, with an expected return of {figures}" in sample.page.text
    assert sample.page.text.count("beyond the chart") == 1


def test_limits_and_shadow_prices(sample):
    limits, rules = sample.page.rows("Limits"), sample.page.rows("Rules that bind")
    assert len(limits) == len(sample.optimize["exposures"]) == 2
    for each in sample.optimize["exposures"]:
        shown = [percent(each["value"]), "–", percent(each["max"]), percent(each["max"] - each["value"])]
        assert list(limits[each["name"]].values()) == shown
    assert list(rules) == ["Budget", "Weight cap", "Health Care"]
    for rule, row in zip(sample.optimize["binding"], rules.values(), strict=True):
        price, words = row.values()
        assert float(price) == pytest.approx(rule["shadow_price"], rel=5e-3)
        assert rule["explanation"].partition(" binds")[2] in words


def test_correlations(sample, estimates):
    _, covariance = estimates
    deviations = np.sqrt(np.diag(covariance))
    pairs = (covariance.to_numpy() / np.outer(deviations, deviations))[np.triu_indices(20, 1)]
    in_step = pd.Series(sample.optimize["weights"])[covariance.index] @ deviations
    for words in (
        f"correlation is {number(pairs.mean())}",
        f"({number(pairs.max())})",
        f"({number(pairs.min())})",
        f"would be {percent(in_step)}",
    ):
        assert words in sample.page.text


def test_backtest_measures(sample):
    expected = {
        title: {name: "–" if metrics[key] is None else show(metrics[key]) for name, metrics in runs(sample).items()}
        for title, (key, show) in MEASURES.items()
    }
    assert sample.page.rows("Return and risk") | sample.page.rows("Further measures") == expected
    assert sample.page.rows("Out-of-sample results").items() <= expected.items()
    assert sample.page.facts["Trading"]["Rebalances"] == str(len(sample.backtest["rebalances"]))
    assert sample.page.facts["The strategy"]["Final value"] == number([*sample.backtest["equity"].values()][-1], 0)


def test_monthly_and_yearly_returns(sample):
    equity = pd.Series(sample.backtest["equity"]).rename(pd.Timestamp)
    monthly = equity.resample("ME").last().pct_change().dropna()
    table = sample.page.rows("Monthly returns of the strategy (%)")
    shown = {
        (year, month): cell for year, row in table.items() for month, cell in row.items() if cell and month != "Total"
    }
    assert shown == {(str(day.year), f"{day:%b}"): number(100 * each, 1) for day, each in monthly.items()}
    assert sample.page.rows("Year by year") == {
        year: {name: percent(metrics["yearly_returns"][year], 1) for name, metrics in runs(sample).items()}
        for year in table
    }


def test_the_record(sample):
    facts, certificate = sample.page.facts, sample.optimize["certificate"]
    assert facts["Data"]["Fingerprint"] == sample.data["fingerprint"]
    assert facts["Certificate"]["Status"] == certificate["status"]
    assert float(facts["Certificate"]["Duality gap"]) == pytest.approx(certificate["gap"], rel=0.06, abs=0)
    assert "max_weight = 0.15" in sample.page.rows("Settings")["[constraints]"]["Values"]
    assert str(sample.folder) not in sample.page.text
