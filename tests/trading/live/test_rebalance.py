"""`portfolio rebalance` and `history`, from the command line."""

import csv
from pathlib import Path

import pandas as pd
import pytest

import portfolio
from tests.trading.live.desk import said, trades

# A third of 90,000 less 70 in fees is 599.5 AAA, 149.9 BBB or 1,498.8 CCC. The nearest whole shares cost 49.98 too
# much, and three CCC fewer is the least change that mends it.
ORDERS = [("sell", 600, "AAA"), ("buy", 1496, "CCC"), ("buy", 50, "BBB")]


def test_a_missed_run_catches_up_and_is_not_repeated(desk):
    first = desk.rebalance()
    assert (first["status"], first["period_end"], first["price_date"]) == ("proposed", "2024-03-28", "2024-04-02")
    assert trades(first) == ORDERS
    assert first["cash_after"] == 10.08  # 10,000 + 30,000 − 29,920 − 10,000, less 0.1% of 69,920.
    assert first["weights_before"] == pytest.approx({"AAA": 6 / 9, "BBB": 2 / 9, "CCC": 0})
    assert first["weights_after"]["CCC"] == pytest.approx(29_920 / 89_930.08)
    assert Path(first["orders_file"]).read_text() == (
        "asset,side,quantity,price,value\nAAA,sell,600,50,30000.00\nCCC,buy,1496,20,29920.00\nBBB,buy,50,200,10000.00\n"
    )
    for day in ("2024-04-02", "2024-04-29"):
        again = desk.rebalance(on=day)
        assert (again["status"], again["orders"], again["warnings"]) == ("already-proposed", first["orders"], [])
    desk.run("confirm")
    assert (desk.rebalance(on="2024-04-29")["status"], desk.states()) == ("not-due", ["confirmed"])
    assert desk.rebalance(on="2024-04-30")["status"] == "proposed"


def test_what_is_printed(desk):
    lines = [line.split() for line in desk.text("rebalance", "--as-of", "2024-04-02").splitlines()]
    assert ["sell", "AAA", "600", "50.00", "30,000.00", "30.00"] in lines
    assert ["AAA", "66.67%", "33.33%", "33.36%"] in lines
    assert ["Cash", "after", "10.08"] in lines


def test_no_later_price_is_used(desk):
    settings = {"objective__kind": "min-variance"}
    whole = desk.rebalance("--dry-run", **settings)
    desk.publish(desk.prices[:"2024-04-02"])
    assert desk.rebalance("--dry-run", **settings) == whole


def test_the_targets_are_those_of_the_backtest_and_of_optimize(desk):
    settings = {"objective__kind": "risk-aversion", "objective__risk_aversion": 0.99}
    targets = desk.rebalance(on="2024-04-30", **settings)["targets"]
    (tested,) = [r for r in desk.run("backtest", **settings)["rebalances"] if r["decided"] == "2024-04-30"]
    assert 0.05 < max(targets.values()) < 0.95
    assert targets == pytest.approx({asset: tested["weights"].get(asset, 0) for asset in targets}, abs=1e-12)
    assert targets == desk.run("optimize", "--end", "2024-04-30", **settings)["weights"]


def test_a_dry_run_leaves_nothing(desk):
    files = sorted(desk.folder.iterdir())
    assert trades(desk.rebalance("--dry-run")) == ORDERS
    desk.rebalance("--dry-run", on="2024-12-02", code=4)
    assert desk.run("history")["runs"] == []
    assert sorted(desk.folder.iterdir()) == files


def test_force_acts_off_schedule_but_not_twice_and_spares_the_next_period(desk):
    desk.rebalance()
    desk.run("confirm")
    assert desk.rebalance("--force", on="2024-04-15")["status"] == "proposed"
    assert desk.rebalance("--force", on="2024-04-15")["status"] == "already-proposed"
    desk.run("confirm")
    assert desk.rebalance(on="2024-04-30")["status"] == "proposed"


def test_going_back_in_time(desk):
    desk.rebalance()
    assert "is later than" in desk.rebalance(on="2024-03-04")["message"]
    assert "before proposal 1 of 2024-04-02" in said(desk.rebalance("--force", on="2024-03-04"))


def test_the_band_is_tested_once_a_period_unless_the_account_changes(desk):
    desk.export(0, AAA=620, BBB=145, CCC=1500)
    for day in ("2024-04-02", "2024-04-03"):
        answer = desk.rebalance(on=day, trading__band=0.02)
        assert (answer["status"], answer["orders"], answer["cash_after"]) == ("within-band", [], 0)
    assert desk.states() == ["within-band"]
    assert not desk.orders.exists()
    desk.export(9000, AAA=620, BBB=145, CCC=1500)
    assert desk.rebalance(on="2024-04-04", trading__band=0.02)["status"] == "proposed"


def test_three_spellings_give_the_same_orders(desk, shared):
    inputs = shared / "inputs"
    files = sorted((inputs / "holdings").glob("*.csv"))
    first, *others = (desk.rebalance(inputs / "clean.csv", "--dry-run", "--holdings", file) for file in files)
    assert first["orders"]
    assert others == [first, first]


def test_orders_are_at_the_unadjusted_close(desk):
    long = (
        desk.prices.stack().rename("Close").rename_axis(["Date", "Ticker"]).to_frame().astype("float32").astype(float)
    )
    desk.publish(long.assign(**{"Adj Close": long["Close"] * 0.9}))
    assert trades(desk.rebalance("--dry-run")) == ORDERS
    prices = {order["asset"]: order["price"] for order in desk.rebalance(on="2024-04-03")["orders"]}
    assert prices == desk.prices.loc["2024-04-03"].to_dict()


def test_a_limit_that_rounding_breaks_is_named(desk):
    desk.export(1000)
    answer = desk.rebalance(objective__kind="min-variance", constraints__max_weight=0.34, trading__cost_bps=0)
    above = [asset for asset, weight in answer["weights_after"].items() if weight > 0.34]
    (limit,) = answer["broken_limits"]
    assert "max_weight 34%" in limit
    assert above == [asset for asset in desk.prices if asset in limit]


@pytest.mark.parametrize("amount", [5000, 89_000])
def test_a_withdrawal_is_raised_on_top_of_the_reserve(desk, amount):
    answer = desk.rebalance("--withdraw", amount, rebalance__cash_reserve=100, rebalance__fixed_fee=2)
    raised = sum(o["value"] * (1 if o["side"] == "sell" else -1) - o["value"] / 1000 - 2 for o in answer["orders"])
    assert answer["cash_after"] == pytest.approx(10_000 + raised - amount, abs=0.005)
    assert 100 <= answer["cash_after"] < 300
    assert answer["weights_before"]["AAA"] == pytest.approx(60_000 / 89_900)


def test_a_deposit_is_never_lost_or_doubled_in_silence(desk):
    assert desk.rebalance("--deposit", 9000)["value"] == 99_000
    assert desk.rebalance()["warnings"] == []
    assert "deposit was not used" in said(desk.rebalance("--deposit", 500))
    desk.run("confirm")
    assert "deposit was not used" in said(desk.rebalance("--deposit", 500))
    assert "counted again" in said(desk.rebalance("--force", "--dry-run", rebalance__deposit=9000))
    assert "counted again" not in said(desk.rebalance(on="2024-04-30", rebalance__deposit=9000))


def test_an_asset_outside_the_universe_stops_the_run_until_it_is_placed(desk):
    desk.export(10_000, AAA=1200, BBB=100, GOLD=3)
    assert "holds 3 GOLD" in desk.stops(2)
    answer = desk.rebalance(account__unmanaged="GOLD")
    assert trades(answer) == ORDERS
    assert "GOLD" in said(answer)
    assert desk.run("confirm")["holdings"]["positions"]["GOLD"] == 3


def test_a_held_asset_without_a_price_stops_the_run(desk):
    desk.publish(desk.prices.assign(BBB=float("nan")))
    assert "holds 100 BBB" in desk.stops(2)


def test_a_held_asset_that_missed_the_last_day_is_not_sold_for_it(desk):
    desk.prices.loc["2024-04-03", "BBB"] = float("nan")
    desk.publish(desk.prices)
    answer = desk.rebalance(on="2024-04-03")
    assert "BBB has no price on 2024-04-03" in said(answer)
    assert answer["targets"]["BBB"] == pytest.approx(1 / 3)


def test_cash_as_a_ticker(desk):
    desk.publish(desk.prices.rename(columns={"CCC": "CASH"}))
    assert "'CASH' is ambiguous" in desk.stops(2)


@pytest.mark.parametrize("name", ["=1+1", "+A", "-A", "@SUM(A1)"])
def test_a_name_stays_text(desk, name):
    desk.publish(desk.prices.rename(columns={"CCC": name}))
    copy = desk.folder / "copy.csv"
    written = Path(desk.rebalance("--csv", copy)["orders_file"])
    assert copy.read_text() == written.read_text() == desk.text("rebalance", "--as-of", "2024-04-02", "--csv", "-")
    assert [row[0] for row in csv.reader(copy.read_text().splitlines())] == ["asset", "AAA", f"'{name}", "BBB"]
    assert desk.run("confirm", "--fills", written)["holdings"]["positions"][name] == 1496


def test_no_file_of_the_users_is_overwritten(desk):
    desk.orders.mkdir()
    own = desk.orders / "orders-2024-04-02-1.csv"
    own.write_text("mine")
    holdings = desk.holdings.read_bytes()
    desk.rebalance("--csv", desk.holdings, code=2)
    assert not desk.ledger.exists()
    written = Path(desk.rebalance()["orders_file"])
    written.write_text("edited")
    assert "has been edited" in said(desk.rebalance())
    desk.run("confirm")
    assert (own.read_text(), written.read_text(), desk.holdings.read_bytes()) == ("mine", "edited", holdings)


def test_what_changed_under_an_open_proposal_is_named(desk):
    desk.rebalance()
    desk.export(20_000, AAA=1200, BBB=100)
    answer = desk.rebalance(trading__cost_bps=5)
    assert trades(answer) == ORDERS
    assert "was made: trading.cost_bps, the holdings file." in said(answer)


def test_history_shows_a_run_whole(desk):
    proposal = desk.rebalance(objective__kind="min-variance")
    desk.run("confirm")
    run = desk.run("history", 1)
    assert run["orders"] == run["fills"] == proposal["orders"]
    assert (run["targets"], run["certificate"]["status"]) == (proposal["targets"], "optimal")
    assert run["settings"]["objective"]["kind"] == "min-variance"
    assert run["version"] == portfolio.__version__
    shown = desk.text("history", 1)
    assert all(part in shown for part in (run["fingerprint"], "Certificate", "Fills", "trading.cost_bps", "Target"))
    assert "confirmed" in desk.text("history")
    assert "no run 2" in desk.run("history", 2, code=2)["error"]


def test_the_fingerprint_follows_the_data(desk):
    before = desk.rebalance("--dry-run")["fingerprint"]
    desk.prices.loc[pd.Timestamp("2024-03-01"), "AAA"] += 0.01
    desk.publish(desk.prices)
    assert desk.rebalance("--dry-run")["fingerprint"] != before


def test_a_frozen_position_is_neither_traded_nor_reported_as_moved(desk):
    answer = desk.rebalance(objective__kind="min-variance", constraints__frozen="BBB")
    assert ([asset for _, _, asset in trades(answer)], answer["broken_limits"]) == (["AAA", "CCC"], [])


def test_the_orders_as_a_web_page(desk):
    page = desk.folder / "orders.html"
    for _ in ("proposed", "already-proposed"):
        fingerprint = desk.rebalance("--html", page)["fingerprint"]
        assert all(part in page.read_text(encoding="utf-8") for part in ("1,496", fingerprint))


def test_a_wrong_output_is_refused_before_anything_is_recorded(desk):
    for option in ("--csv", "--html", "--pdf"):
        desk.rebalance(option, desk.ledger, code=2)
    assert "standard output" in desk.rebalance("--csv", "-", code=2)["error"]
    assert "amount of money" in desk.rebalance("--deposit", 1e30, code=2)["error"]
    assert not desk.ledger.exists()


def test_a_held_asset_that_the_settings_keep_out_is_not_said_to_lack_prices(desk):
    assert "AAA is in data.exclude" in desk.stops(2, data__exclude='["AAA"]')
    assert "AAA is the benchmark" in desk.stops(2, data__benchmark="AAA")
    answer = desk.rebalance(objective__kind="min-variance", constraints__max_weight="{ AAA = 0 }")
    assert trades(answer)[0] == ("sell", 1200, "AAA")
