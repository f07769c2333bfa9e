import pandas as pd
import pytest

from tests.market.yahoo.server import Yahoo
from tests.trading.live.desk import said


def scale(desk, asset, factor, first="2024-04-02", last=None):
    desk.prices.loc[first:last, asset] *= factor
    desk.publish(desk.prices)


def test_stale_prices(desk):
    desk.publish(desk.prices[:"2024-03-26"])
    assert "4 trading days before 2024-04-02" in desk.stops(4)
    assert "latest prices are of 2024-03-26" in said(desk.rebalance(rebalance__max_price_age=4))
    assert desk.states() == ["stopped", "open"]


@pytest.mark.parametrize("settings", [{}, {"data__resample": "monthly", "estimate__lookback": "all"}])
def test_one_stale_asset(desk, settings):
    scale(desk, "BBB", float("nan"), "2024-04-10")
    assert "BBB has had none since 2024-04-09" in desk.stops(4, on="2024-04-30", **settings)


def test_an_asset_that_collapsed_and_left_long_ago_stops_nothing(desk):
    desk.prices["OLD"] = desk.prices["CCC"][:"2023-12-01"]
    scale(desk, "OLD", 0.1, "2023-12-01")
    assert desk.rebalance()["targets"]["OLD"] == 0


@pytest.mark.parametrize("factor", [100, 0.01, 10, 2.5, 2, 1.4, 0.7, 0.5, 0.37])
@pytest.mark.parametrize("asset", ["AAA", "CCC"])
def test_a_suspect_last_price(desk, asset, factor):
    scale(desk, asset, factor)
    assert f"suspect price: {asset}" in desk.stops(2)


def test_the_guard_can_be_turned_into_a_warning_or_tightened(desk):
    scale(desk, "AAA", 1.1)
    assert desk.rebalance("--dry-run")["warnings"] == []
    assert "more than rebalance.max_price_move" in desk.stops(2, rebalance__max_price_move=0.05)
    assert desk.run("history", 1)["fingerprint"]
    assert "suspect price: AAA" in said(
        desk.rebalance(rebalance__max_price_move=0.05, rebalance__on_suspect_price="warn")
    )


def test_a_crash_of_the_whole_market_is_no_bad_price(desk):
    scale(desk, ["AAA", "BBB", "CCC"], 0.78)
    assert desk.rebalance()["status"] == "proposed"


def test_the_run_goes_on_once_a_spike_is_over(desk):
    scale(desk, "AAA", 2.5, "2024-04-01", "2024-04-01")
    desk.stops(2, on="2024-04-01")
    assert "spike" in said(desk.rebalance())


@pytest.mark.parametrize("factor", [100, 0.5])
def test_a_change_of_scale_still_stops_the_days_after_it(desk, factor):
    scale(desk, "AAA", factor, "2024-03-26")
    assert "2024-03-26" in desk.stops(2)


def test_a_price_that_got_stuck_is_suspect_but_one_that_never_moves_is_not(desk):
    desk.publish(desk.prices.assign(MMF=1.0))
    assert desk.rebalance("--dry-run")["status"] == "proposed"
    desk.prices.loc["2024-03-01":, "BBB"] = 200.0
    desk.publish(desk.prices)
    assert "BBB has one unchanged price" in desk.stops(2)


def test_a_stuck_price_counts_only_for_an_asset_that_is_held_or_wanted(desk):
    desk.prices.loc["2024-03-01":, "CCC"] = 20.0
    desk.publish(desk.prices)
    assert "CCC has one unchanged price" in desk.stops(2)
    answer = desk.rebalance(objective__kind="min-variance", constraints__max_weight="{ CCC = 0 }")
    assert answer["status"] == "proposed"
    assert "CCC has one unchanged price" in said(answer)


def test_the_turnover_ceiling(desk):
    assert "38.84%" in desk.stops(3, "--force", rebalance__turnover_ceiling=0.38)  # Half of 69,920 in 90,000.
    assert desk.rebalance(rebalance__turnover_ceiling=0.39)["status"] == "proposed"


def test_rules_that_conflict_are_recorded(desk):
    assert "max_weight" in desk.stops(3, objective__kind="min-variance", constraints__max_weight=0.2)


@pytest.fixture
def yahoo(desk, monkeypatch, tmp_path):
    monkeypatch.setenv("PORTFOLIO_CACHE_DIR", str(tmp_path / "cache"))
    desk.config.write_text(desk.config.read_text().replace('prices = "prices.csv"', 'tickers = ["AAA", "BBB", "CCC"]'))
    server = Yahoo(monkeypatch)
    for asset in desk.prices:
        server.add(asset, desk.prices[asset])
    return server


def test_a_failed_download_is_not_papered_over_by_the_cache(desk, yahoo):
    orders = desk.rebalance("--dry-run")["orders"]
    yahoo.faults["BBB"] = [ConnectionError("no route")] * 4
    assert "BBB could not be downloaded" in desk.stops(4)
    yahoo.requests.clear()
    assert desk.rebalance(data__offline="true")["orders"] == orders
    assert desk.rebalance()["status"] == "already-proposed"
    assert yahoo.requests == []


@pytest.mark.parametrize("exported", [False, True])
@pytest.mark.parametrize(("ratio", "words"), [(4, "4 for 1"), (1.5, "1.5 for 1"), (0.1, "1 for 10")])
def test_quantities_from_before_a_split_are_not_traded_on(desk, yahoo, ratio, words, exported):
    desk.rebalance()
    held = desk.run("confirm")["holdings"]
    if exported:
        desk.export(held["cash"], **held["positions"])
    yahoo.add("AAA", desk.prices["AAA"] / ratio, splits={pd.Timestamp("2024-04-15"): ratio})
    assert f"AAA seems to have split about {words}" in desk.stops(2, on="2024-04-30")
    desk.export(held["cash"], **held["positions"] | {"AAA": 600 * ratio})
    assert desk.rebalance(on="2024-04-30")["turnover"] < 0.05


def test_a_recent_collapse_of_an_asset_that_is_not_held_stops_nothing(desk):
    scale(desk, "CCC", 0.5, "2024-03-26")
    assert "CCC may have an unadjusted split" in said(desk.rebalance())


def test_very_old_prices(desk):
    assert "2024-09-30, over a year before 2025-12-01" in desk.stops(4, on="2025-12-01")
