import copy
import dataclasses
import io
import itertools
import os
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.image import imread

import portfolio as pf
from tests.reporting.markets import ODD_NAMES, config, prices

DATA = pf.MarketData.from_prices(prices(ODD_NAMES))


@pytest.fixture
def ax():
    return Figure(figsize=(8, 5)).add_subplot()


@pytest.fixture(scope="module")
def moments():
    return pf.estimate(DATA, pf.Estimate(lookback="all"))


@pytest.fixture(scope="module")
def replay():
    return pf.backtest(DATA, config().strategy)


def test_a_frontier_on_the_callers_axes_leaves_their_settings_alone(ax, moments):
    frontier, before = pf.efficient_frontier(moments, points=10), dict(dict.items(matplotlib.rcParams))
    assert pf.plot(frontier, ax=ax) is ax
    ax.figure.savefig(io.BytesIO())
    assert ax.lines[0].get_xydata() == pytest.approx(
        np.column_stack([frontier.volatilities, frontier.expected_returns])
    )
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Volatility (% a year)", "Expected return (% a year)")
    assert {text.get_text() for text in ax.texts} - {""} == set(ODD_NAMES)
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_given_moments_are_not_called_annual(ax):
    pf.plot(
        pf.efficient_frontier(pf.Moments([0.01, 0.02], np.diag([0.01, 0.02]), periods_per_year=52), points=3), ax=ax
    )
    assert ax.get_xlabel() == "Volatility (% per period)"


def test_bars_are_the_weights(ax, moments):
    solution = pf.optimize(moments, pf.MinVariance())
    pf.plot(solution, ax=ax)
    lengths = [path.vertices[:, 0].max() for path in ax.collections[0].get_paths()]
    assert (
        dict(zip((label.get_text() for label in ax.get_yticklabels()), lengths, strict=True))
        == solution.weights.to_dict()
    )


def test_correlated_assets_sit_side_by_side(ax):
    same_kind = np.equal.outer(*[[0, 1, 0, 1, 0, 1]] * 2)
    pf.plot(pf.Moments(np.zeros(6), 0.04 * (0.1 + 0.6 * same_kind + 0.3 * np.eye(6))), ax=ax)
    kinds = [int(label.get_text()) % 2 for label in ax.get_yticklabels()]
    assert len(list(itertools.groupby(kinds))) == 2
    assert np.asarray(ax.collections[0].get_array()).reshape(6, 6)[0] == pytest.approx([1, 0.7, 0.7, 0.1, 0.1, 0.1])


def test_lines_of_a_backtest(replay):
    equity = replay.equity
    expected = {
        "growth": equity,
        "drawdown": equity / np.maximum.accumulate(equity) - 1,
        "rolling-risk": equity.pct_change().rolling(len(equity) // 3).std() * 52**0.5,
    }
    for chart, values in expected.items():
        drawn = pf.plot(replay, chart, ax=Figure().add_subplot()).lines[0].get_ydata()
        assert drawn == pytest.approx(values.to_numpy(), nan_ok=True)
    assert pf.plot(replay, "costs", ax=Figure().add_subplot()).lines[0].get_ydata()[-1] == pytest.approx(
        replay.metrics.costs
    )


def test_turnover_bars(ax, replay):
    pf.plot(replay, "turnover", ax=ax)
    heights = [path.vertices[:, 1].max() for path in ax.collections[0].get_paths()]
    assert heights == pytest.approx([each.turnover for each in replay.rebalances[1:]])


def test_the_capital_market_line_starts_at_the_risk_free_rate_and_touches_the_frontier(ax):
    data = pf.MarketData.from_prices(prices(), risk_free=0.03)
    pf.plot(pf.build_report(config(report__points=200), data=data), "frontier", ax=ax)
    frontier, (start, end) = ax.lines[0].get_xydata(), ax.lines[1].get_xydata()
    assert start == pytest.approx([0, 0.03])
    assert (end[1] - 0.03) / end[0] == pytest.approx(((frontier[:, 1] - 0.03) / frontier[:, 0]).max(), rel=1e-4)


def test_every_chart_saves_with_names_that_look_like_mathematics(odd, tmp_path, caplog):
    drawings = odd.report.save_charts(tmp_path, "svg")
    assert {path.stem for path in drawings} == set(odd.report.charts)
    assert "<!-- $a_{ &amp; #b$ -->" in (tmp_path / "holdings.svg").read_text(encoding="utf-8")
    assert "without the first purchase" in (tmp_path / "turnover.svg").read_text(encoding="utf-8")
    assert caplog.messages == []


def test_fonts_are_found_when_matplotlibs_list_of_them_is_out_of_date(tmp_path):
    stale = copy.copy(font_manager.fontManager)
    known = [font for font in stale.ttflist if font.name == "DejaVu Sans"]
    stale.ttflist = [dataclasses.replace(font, fname=str(tmp_path / "gone.ttf")) for font in known]
    font_manager.json_dump(stale, tmp_path / f"fontlist-v{font_manager.FontManager.__version__}.json")
    script = (
        "from portfolio.reporting.charts.render import Chart, standalone;"
        "standalone(Chart('name', 'Title', lambda ax: []), 'png')"
    )
    environment = os.environ | {"MPLCONFIGDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert "findfont" not in done.stderr


def test_a_legend_keeps_a_name_that_starts_with_an_underscore(ax, odd):
    pf.plot(odd.report, "frontier-weights", ax=ax).figure.savefig(buffer := io.BytesIO())
    assert odd.names[4] in [text.get_text() for text in ax.get_legend().get_texts()]
    assert imread(io.BytesIO(buffer.getvalue())).std() > 0.1


def test_what_cannot_be_drawn_is_named(replay):
    with pytest.raises(pf.InputError, match="did you mean 'drawdown'"):
        pf.plot(replay, "drawdwn")
    with pytest.raises(pf.InputError, match="cannot plot a list"):
        pf.plot([1, 2])


@pytest.mark.parametrize("count", [5, 20])
def test_an_asset_keeps_its_colour_from_one_result_to_another(count):
    moments = pf.estimate(pf.MarketData.from_prices(prices([f"S{k}" for k in range(count)])), pf.Estimate(lookback=78))
    frontier = pf.efficient_frontier(moments, points=10)
    legend = pf.plot(frontier, "frontier-weights", ax=Figure().add_subplot()).get_legend()
    bands = {
        text.get_text(): patch.get_facecolor() for text, patch in zip(legend.texts, legend.get_patches(), strict=True)
    }
    ax = pf.plot(frontier[5], ax=Figure().add_subplot(), like=frontier if count > 14 else None)
    bars = zip(ax.get_yticklabels(), ax.collections[0].get_facecolors(), strict=True)
    assert {label.get_text(): tuple(colour) for label, colour in bars}.items() <= bands.items()
