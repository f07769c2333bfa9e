"""Months in the life of an account: what is confirmed, forgotten and exported, and what the next run makes of it."""

import random
from collections import defaultdict
from decimal import Decimal

import pytest

from portfolio.trading.live.confirm import confirm
from portfolio.trading.live.settings import Account
from tests.trading.live.desk import decimal, said, trades

FILLED = {"positions": {"AAA": 600, "BBB": 150, "CCC": 1496}, "cash": 10.08}
MAY, JUNE = "2024-05-01", "2024-06-03"


def export(desk, holdings):
    desk.export(holdings["cash"], **holdings["positions"])


@pytest.fixture
def proposed(desk):
    desk.rebalance()
    return desk


def test_fills_are_recorded_once(proposed):
    answer = proposed.run("confirm")
    assert answer["holdings"] == FILLED
    assert "ledger is now the truth" in answer["message"]
    ledger = proposed.ledger.read_bytes()
    for words in ((), (1,), ("--cancel",)):
        assert "already confirmed" in proposed.run("confirm", *words, code=2)["error"]
    assert proposed.ledger.read_bytes() == ledger


def test_nothing_to_confirm(desk):
    assert "no proposal" in desk.run("confirm", code=2)["error"]
    assert not desk.ledger.exists()


def test_partial_fills_and_the_rest(proposed):
    fills = proposed.folder / "fills.csv"
    fills.write_text("asset,quantity,price,fee\nAAA,600,4.99,5\n")
    proposed.run("confirm", "--fills", fills, code=2)
    fills.write_text("asset,quantity,price,fee\nAAA,600,49.9,5\nCCC,1000,20.01,4.5\n")
    answer = proposed.run("confirm", "--fills", fills)
    assert answer["holdings"] == {"positions": {"AAA": 600, "BBB": 100, "CCC": 1000}, "cash": 19_920.5}
    assert "CCC 1000 of 1496, BBB 0 of 50" in said(answer)
    assert proposed.rebalance()["status"] == "not-due"
    assert {asset for side, _, asset in trades(proposed.rebalance("--force")) if side == "buy"} == {"BBB", "CCC"}


def test_a_cancelled_period_is_due_again_and_a_skipped_one_is_not(desk):
    desk.rebalance("--deposit", 500)
    desk.run("confirm", "--cancel")
    assert desk.rebalance("--deposit", 500, on="2024-04-03")["status"] == "proposed"
    desk.run("confirm", "--skip")
    assert desk.rebalance(on="2024-04-04")["status"] == "not-due"
    answer = desk.rebalance(on=MAY)
    assert (answer["holdings"]["cash"], answer["warnings"]) == (10_000, [])
    assert desk.states() == ["cancelled", "skipped", "open"]


def test_the_ledger_stands_in_for_an_outdated_file_month_after_month(proposed):
    for day in (MAY, JUNE):
        known = proposed.run("confirm")["holdings"]
        answer = proposed.rebalance(on=day)
        assert (answer["holdings"], answer["holdings_from"]) == (known, "ledger")
        assert "is outdated" in said(answer)


def test_optimize_sees_the_confirmed_fills_too(proposed):
    proposed.run("confirm")
    assert proposed.run("optimize", "--end", "2024-04-02")["turnover"] < 0.001


def test_a_new_export_takes_over(proposed):
    proposed.run("confirm")
    export(proposed, FILLED | {"cash": 250})
    answer = proposed.rebalance(on=MAY)
    assert (answer["holdings"]["cash"], answer["holdings_from"], answer["warnings"]) == (250, "file", [])


def test_an_export_made_just_before_trading_is_outdated_too(proposed):
    proposed.run("confirm")
    proposed.rebalance(on=MAY)
    export(proposed, FILLED | {"cash": 12})
    known = proposed.run("confirm")["holdings"]
    assert proposed.rebalance(on=JUNE)["holdings"] == known


@pytest.mark.parametrize(
    ("holdings", "doubt"),
    [
        ({"positions": FILLED["positions"], "cash": 10_000}, "cash 10,000.00, not 10.08"),
        ({"positions": {"AAA": 600, "BBB": 150}, "cash": 29_960}, "CCC 0, not 1496"),
    ],
)
def test_a_file_that_is_half_updated(proposed, holdings, doubt):
    proposed.run("confirm")
    export(proposed, holdings)
    assert doubt in proposed.stops(2, on=MAY, rebalance__on_doubtful_holdings="stop")
    assert "may repeat" in said(proposed.rebalance(on=MAY))


def test_the_file_can_be_declared_the_truth(proposed):
    assert "remains the truth" in proposed.run("confirm", account__truth="file")["message"]
    answer = proposed.rebalance(on=MAY, account__truth="file")
    assert answer["holdings_from"] == "file"
    assert "may repeat" in said(answer)


def test_a_forgotten_confirmation_made_good_later(proposed):
    assert "proposal 1 of 2024-04-02 is unconfirmed" in said(proposed.rebalance(on=MAY))
    assert "unconfirmed" in said(proposed.rebalance(on="2024-05-02"))
    assert "proposal 2 was made without these fills" in said(proposed.run("confirm", 1))
    assert "the fills of proposal 1" in said(proposed.rebalance(on="2024-05-02"))
    proposed.run("confirm", "--cancel")
    assert proposed.rebalance(on="2024-05-02")["holdings"] == FILLED


def test_a_late_confirmation_is_not_added_to_an_export_that_shows_it(proposed):
    export(proposed, FILLED)
    assert "do not place its orders now" in said(proposed.rebalance(on=MAY))
    assert proposed.run("confirm", 1)["holdings"] == FILLED


def test_a_late_confirmation_is_added_to_an_export_that_lacks_it(proposed):
    proposed.export(10_001, AAA=1200, BBB=100)
    proposed.rebalance(on=MAY)
    assert proposed.run("confirm", 1)["holdings"] == FILLED | {"cash": 11.08}


@pytest.mark.parametrize("seed", range(3))
def test_a_careless_owner_is_never_misled_in_silence(desk, seed):
    """Against a broker kept here: a run starts from the true account to the cent, or says that it may repeat trades."""
    chance = random.Random(seed)
    positions, cash = defaultdict(int, AAA=1200, BBB=100), Decimal(10_000)
    careful = True
    for day in desk.prices["2024-04-02"::10].index.strftime("%Y-%m-%d"):
        deposit = chance.choice([0, 3000, -2000])
        answer = desk.rebalance(on=day, trading__every="weekly", rebalance__deposit=deposit)
        truth = {"positions": {asset: held for asset, held in positions.items() if held}, "cash": float(cash)}
        assert answer["holdings"] == truth or (not careful and "may repeat" in said(answer)), day
        if answer["holdings"] != truth:
            desk.run("confirm", "--cancel")
            export(desk, truth)
            careful = True
            continue
        if not answer["orders"]:
            continue
        habit = chance.choice(["all", "all", "some", "forgets", "--cancel", "--skip"])
        if habit.startswith("--"):
            desk.run("confirm", habit)
            continue
        lines = ["asset,quantity,price"]
        for order in answer["orders"]:
            quantity = max(1, order["quantity"] // 2) if habit == "some" else order["quantity"]
            change = quantity if order["side"] == "buy" else -quantity
            positions[order["asset"]] += change
            cash -= (change + quantity * Decimal("0.001")) * decimal(order["price"])
            lines.append(f"{order['asset']},{quantity},{order['price']}")
        cash = (cash + deposit).quantize(Decimal("0.01"), "ROUND_HALF_UP")
        (desk.folder / "fills.csv").write_text("\n".join(lines))
        careful = habit != "forgets"
        if careful:
            desk.run("confirm", "--fills", desk.folder / "fills.csv")
        if chance.random() < 0.4:
            desk.export(cash, **positions)


@pytest.mark.parametrize("then", [("confirm", "--skip"), ("history",)])
def test_a_forgotten_proposal_is_named_however_many_follow_it(proposed, then):
    proposed.rebalance(on=MAY)
    proposed.run(*then)
    proposed.export(10_000, AAA=1200.4, BBB=100.1)  # Dividends were reinvested before the orders went in.
    reason = proposed.stops(2, on=JUNE, rebalance__on_doubtful_holdings="stop")
    assert "proposal 1 of 2024-04-02 is unconfirmed" in reason
    assert "may repeat" in reason
    proposed.run("confirm", 1, "--cancel")
    assert "proposal 1" not in said(proposed.rebalance(on=JUNE))


def test_a_forgotten_proposal_that_the_file_shows_is_not_named_for_ever(proposed):
    export(proposed, FILLED)
    proposed.rebalance(on=MAY)
    proposed.run("confirm", "--skip")
    assert proposed.rebalance(on=JUNE)["warnings"] == []


def test_confirming_the_latest_names_the_one_that_it_passes_over(proposed):
    proposed.rebalance(on=MAY)
    assert "proposal 1 of 2024-04-02 is unconfirmed and counts as not traded" in said(proposed.run("confirm"))
    assert "now counts both" in said(proposed.run("confirm", 1))


def test_two_proposals_cannot_sell_the_same_shares(desk):
    desk.export(0, AAA=1200)
    assert trades(desk.rebalance())[0] == trades(desk.rebalance(on=MAY))[0] == ("sell", 801, "AAA")
    desk.run("confirm")
    assert "-402 AAA" in desk.run("confirm", 1, code=2)["error"]
    assert desk.states() == ["superseded", "confirmed"]


def test_a_planned_short_sale_can_be_confirmed(desk):
    rules = {"objective__kind": "risk-aversion", "objective__risk_aversion": 0.1, "constraints__min_weight": -0.5}
    assert ("sell", 325, "BBB") in trades(desk.rebalance(**rules))
    assert desk.run("confirm")["holdings"]["positions"]["BBB"] == -225


def test_a_statement_of_two_days_gives_each_proposal_its_own_fills(proposed):
    fills = proposed.folder / "fills.csv"
    first_day = "date,asset,quantity,price\n2024-04-03,AAA,600,50\n2024-04-03,CCC,400,20\n"
    fills.write_text(first_day)
    proposed.run("confirm", "--fills", fills)
    proposed.rebalance("--force", on="2024-04-03")
    fills.write_text(first_day + "2024-04-04,CCC,500,20\n")
    assert proposed.run("confirm", "--fills", fills)["holdings"]["positions"] == {"AAA": 600, "BBB": 100, "CCC": 900}


def test_holdings_that_only_the_command_line_named(proposed):
    message = confirm(Account(ledger=str(proposed.ledger))).message
    assert "The holdings file was not changed" in message
