"""What a report says, and what it leaves out, for each kind of input."""

import re

import pandas as pd
import pytest

import portfolio as pf
from portfolio.estimation.settings import COVARIANCES, MEANS
from portfolio.reporting.content import texts_in
from portfolio.reporting.parts.cautions import urgent_box
from portfolio.reporting.parts.mandate import plain_rule
from portfolio.reporting.parts.notes import method
from tests.reporting.markets import ODD_NAMES, config, prices, report
from tests.reporting.reading import Page, pdf_pages, percent

QUICK = {"report__resamples": 0, "report__backtest": False}


def words(made):
    return " ".join(texts_in(made.sections))


def titles(made):
    return [section.title for section in made.sections]


def test_a_given_mean_and_covariance_have_no_backtest_and_are_not_annual(tmp_path):
    (tmp_path / "mean.csv").write_text("asset,mean\nA,0.002\nB,0.001\n")
    (tmp_path / "covariance.csv").write_text("asset,A,B\nA,0.0004,0\nB,0,0.0001\n")
    files = {"data.mean": tmp_path / "mean.csv", "data.covariance": tmp_path / "covariance.csv"}
    made = pf.build_report(
        pf.load_config(None, {key: str(path) for key, path in files.items()} | {"objective.kind": "min-variance"})
    )
    first = pdf_pages(made.pdf())[0]
    assert "Expected return 0.120% per period" in first
    assert "A 20.00%" in first
    assert "The backtest is left out: " in first
    assert "The range of uncertainty is left out: a given mean and covariance have no history to resample." in first
    assert not {"Backtest", "How sure this is"} & {*titles(made)}
    assert "a year" not in Page(made.html()).text


def test_a_short_history_has_no_backtest_and_says_that_it_is_short():
    made = report(prices(rows=40))
    assert "Backtest" not in titles(made)
    assert "How sure this is" in titles(made)
    assert "The backtest is left out: " in words(made)
    assert "less than a year of history (39 returns)" in words(made)


def test_a_backtest_of_some_months_is_not_told_as_a_rate_a_year():
    table, settings = prices(rows=105), config()
    replay = pf.backtest(pf.MarketData.from_prices(table), settings.strategy, settings.trading)
    assert f"returned {percent(replay.metrics.total_return, 1)} in all after costs" in words(report(table))


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"constraints__max_assets": 2}, ["holds 2 of 4 assets", "sets aside the rules on the number", "at most 2"]),
        (
            {"objective__kind": "hrp"},
            ["no claim to be optimal", "Shadow prices are left out", "may lie below the frontier"],
        ),
        ({"objective__kind": "risk-parity"}, ["a set share of the risk", "25.00%"]),
        ({"objective__kind": "min-cvar"}, ["smallest losses", "may lie below the frontier"]),
        ({"constraints__min_cash": 0.3, "constraints__max_cash": 0.3}, ["keeps 30.0% in cash", "Cash 30.00%"]),
        (
            {"constraints__min_weight": -0.5, "objective__risk_aversion": 0.0},
            ["2 of them short", "−50.00%", "hollow bar"],
        ),
        ({"constraints__max_weight": 0.25}, ["The frontier is a single point"]),
        ({"data__risk_free": 0.9}, ["that cash earns", "Maximum Sharpe, with its capital market line, is left out"]),
        ({"data__risk_free": 0.9, "constraints__max_cash": 1.0}, ["holds 0 of 4 assets", "Cash 100.00%"]),
    ],
    ids=str,
)
def test_each_kind_of_mandate(settings, said):
    data = pf.MarketData.from_prices(prices(), risk_free=settings.get("data__risk_free", 0.0))
    made = pf.build_report(config(**settings), data=data)
    printed = " ".join(pdf_pages(made.pdf()))
    assert [phrase for phrase in said if phrase not in printed] == []
    assert not re.search(r"\b(nan|inf|None)\b", Page(made.html()).text)


def test_one_asset():
    made = report(prices("A"), **QUICK)
    assert "Correlations are left out: there is only one asset." in Page(made.html()).text


def test_holdings_are_matched_by_name():
    made = report(prices([7, 10, 2]), holdings={10: 0.5, 7: 0.25}, **QUICK)
    rows = Page(made.html()).rows("Every asset")
    assert {asset: row["Held now"] for asset, row in rows.items()} == {"7": "25.00%", "10": "50.00%", "2": "0.00%"}


def test_a_holding_without_estimates_is_not_drawn_as_if_it_were_cash():
    table = prices()
    table.iloc[:-5, 3] = None
    made = report(table, holdings={"A": 0.5, "D": 0.5}, **QUICK)
    assert "The current holdings are not drawn" in words(made)
    assert "Current holdings" not in words(made)


def test_the_same_inputs_give_the_same_files():
    first, second = report(), report()
    assert (first.html(), first.pdf()) == (second.html(), second.pdf())
    assert words(report(report__seed=1)).replace("seed 1", "seed 0").replace("seed = 1", "seed = 0") != words(first)


def test_users_text_stays_text_in_the_page_its_json_and_its_charts(odd):
    page = Page(odd.html.read_text(encoding="utf-8"))
    assert page.headings[0] == odd.title
    assert set(page.rows("Every asset")) == set(page.explorer["assets"]) == set(odd.names)
    assert set(ODD_NAMES) <= set(page.drawn)
    assert "<b>x" not in odd.html.read_text(encoding="utf-8")


def test_an_asset_keeps_its_colour(sample):
    html, page = sample.html.read_text(encoding="utf-8"), sample.page
    colours = dict(zip(page.explorer["assets"], page.explorer["colours"], strict=True))
    dots = re.findall(r'background:(#\w+)"></i>(\w+)<', html)
    keys = re.findall(r'fill="(#\w+)"/></svg>([A-Z]{2,4})<', html)
    assert len(dots) > 30 and len(keys) > 20
    assert [(asset, colour) for colour, asset in dots + keys if colours.get(asset, colour) != colour] == []
    held = [asset for asset, weight in sample.optimize["weights"].items() if weight]
    assert len({colours[asset] for asset in held}) == len(held)


def test_the_samples_page_is_under_2_mb(sample):
    assert sample.html.stat().st_size < 2_000_000


def test_many_warnings_of_one_kind_do_not_crowd_out_another():
    (box,) = urgent_box(
        ["Foremost"], [f"S{number} may have a split" for number in range(40)], ["the portfolio went bust"]
    )
    assert box.lines[:3] == ["Foremost.", "S0 may have a split.", "The portfolio went bust."]
    assert box.lines[-1] == "The notes at the end give all 42 warnings in full."
    assert len(box.lines) == 10


def test_a_setting_to_change_is_named_in_the_notes_and_not_on_the_first_page():
    made = report(constraints__min_weight=-0.5, objective__risk_aversion=0.0, report__resamples=0)
    first = " ".join(texts_in(made.sections[0]))
    assert "borrowing fee" in first
    assert "backtest.borrow_fee" not in first
    assert "backtest.borrow_fee" in words(made)


@pytest.mark.parametrize(
    ("message", "plain"),
    [
        ("max_weight 15% binds on A", "the weight cap of 15% binds on A"),
        ("min_weight -10% binds on max_weight", "the weight floor of −10% binds on max_weight"),
        ("max_weight of A (4%) binds", "the weight cap of A (4%) binds"),
        ("max_weights ≤ 5% binds", "max_weights ≤ 5% binds"),
    ],
)
def test_rules_are_named_in_words(message, plain):
    assert plain_rule(message) == plain


def test_the_first_page_lists_up_to_thirty_holdings():
    names = [f"S{number}" for number in range(30)]
    first = pdf_pages(report(prices(names), objective__kind="equal-weight", report__resamples=0).pdf())[0]
    assert all(f"{name} 3.33%" in first for name in names)
    assert "Out-of-sample results" in first


def test_the_ranges_list_every_holding_and_count_the_assets_left_off():
    made = Page(report(prices([f"S{number}" for number in range(90)]), report__backtest=False).html())
    listed = made.rows("Weights across the resamples")
    held = {asset for asset, row in made.rows("Every asset").items() if row["Share of risk"] != "–"}
    assert held < set(listed)
    assert len(listed) == len(held) + 20
    assert f"Not listed: {90 - len(listed)} other assets" in made.text


@pytest.mark.parametrize(("kind", "warned"), [("max-sharpe", True), ("equal-weight", False)])
def test_without_a_backtest_the_first_page_warns_of_a_lucky_choice(kind, warned):
    made = report(prices([f"S{number}" for number in range(40)]), objective__kind=kind, report__backtest=False)
    assert ("likely to be too high" in " ".join(texts_in(made.sections[0]))) == warned


def test_only_the_terms_in_use_are_explained(sample):
    assert {"Sharpe ratio", "Drawdown", "Beta"} <= set(sample.page.rows("Glossary"))
    terms = set(Page(report(**QUICK).html()).rows("Glossary"))
    assert terms & {"Sharpe ratio", "Drawdown", "Beta"} == {"Sharpe ratio"}


def test_every_estimator_is_described():
    data = pf.MarketData.from_prices(prices())
    moments = pf.estimate(data, config().strategy.estimate)
    choices = [{"mean": mean} for mean in MEANS] + [{"covariance": covariance} for covariance in COVARIANCES]
    assert not any("author's own" in method(moments, data, pf.Estimate(**choice)).text for choice in choices)
    assert "author's own" in method(moments, data, pf.Estimate(mean=len)).text


def test_wrong_arguments_are_named(tmp_path):
    with pytest.raises(pf.InputError, match="needs a Config, not a str"):
        pf.build_report("config.toml")
    with pytest.raises(pf.InputError, match=r"MarketData\.from_prices"):
        pf.build_report(pf.Config(), data=pd.DataFrame())
    with pytest.raises(pf.InputError, match=r"end its name in \.html or \.pdf"):
        report(**QUICK).save(tmp_path / "report.docx")


@pytest.mark.parametrize("setting", [{"points": 1}, {"resamples": 5}, {"resamples": -1}, {"seed": -1}], ids=str)
def test_wrong_settings_are_named(setting):
    with pytest.raises(pf.InputError, match=f"report.{next(iter(setting))} is"):
        pf.Report(**setting)


def test_decades_of_years_and_many_strategies_are_all_listed():
    decades = Page(report(prices(rows=1400), trading__every="yearly", report__resamples=0).html())
    assert [*decades.rows("Year by year"), *decades.rows("Later years")] == [str(year) for year in range(2017, 2042)]
    further = {name: {"objective": {"kind": name}} for name in ("hrp", "min-variance", "inverse-volatility")}
    several = Page(report(strategies=further, report__resamples=0).html())
    assert several.tables["Year by year"][0] == ["Year", "Strategy", *further, "Equal weight"]
    assert several.tables["Out-of-sample results"][0] == ["", "Strategy", "Equal weight"]


def test_the_first_page_names_a_padded_asset_and_only_counts_ticks_from_before_the_lookback():
    table = prices()
    table.iloc[5:20, 0] = table.iloc[5, 0]
    table.iloc[70:90, 1] = table.iloc[70, 1]
    table.iloc[-30:, 2] = table.iloc[-30, 2]
    made = report(table, report__resamples=0)
    first = " ".join(texts_in(made.sections[0]))
    assert f"C (since {table.index[-30].date()}). Leave out what no longer trades" in first
    assert words(made).count("stopped changing") == 2
    assert "B has one unchanged price" in first
    assert "with 1 about old prices" in first
    assert "A has one unchanged price" not in first
    assert "A has one unchanged price" in words(made)
