from datetime import date
from decimal import Decimal

import pytest

from portfolio.errors import InputError
from portfolio.trading.live.fills import read_fills
from portfolio.trading.live.orders import Terms
from portfolio.trading.live.publish import orders_csv
from portfolio.trading.live.records import Order
from portfolio.trading.live.settings import Account

D = Decimal
TERMS = Terms(fee_rate=D("0.001"), fixed_fee=D(1))
ORDERS = (Order("AAA", "sell", D(1200), D(50), D(61)), Order("=B", "buy", D("10.5"), D(200), D("3.1")))
FILLED = (Order("AAA", "sell", D(1200), D("49.5"), D("5.25")), Order("=B", "buy", D("10.5"), D(201), D(0)))


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "fills.csv").write_text(text, encoding="utf-8")
        return read_fills(tmp_path / "fills.csv", ORDERS, TERMS, Account(), date(2024, 4, 2))

    return read


def test_the_orders_file_is_a_fills_file(read):
    assert read(orders_csv(ORDERS).decode()) == (ORDERS, ())


@pytest.mark.parametrize(
    "text",
    [
        "asset,side,quantity,price,fee\nAAA,sell,1200,49.5,5.25\n=B,buy,10.5,201,0\n",
        "Symbol;Anzahl;Kurs;Gebühren\naaa;-1.200;49,50;-5,25\n=B;10,5;201;\nSumme;-1.189,5;;\n",
        '"Transactions for account ...000"\n"Date","Action","Symbol","Quantity","Price","Commission ($)","Fees ($)"\n'
        '"04/03/2024","YOU SOLD","AAA","1,200","$49.50","$4.95","$0.30"\n'
        '"04/03/2024","Buy to Open","=B","10.5","$201.00","",""\n"04/03/2024","Dividend","CCC","","","",""\n',
        "Symbol,Side,Qty,Filled,Price,Avg Price,Fee\nAAA,SLD,2000,1200,48,49.5,5.25\n=B,BOT,11,10.5,202,201,0\n",
        "Symbol,Qty,Price,Fee,Status\nAAA,1200,55,0,Cancelled\nAAA,1200,49.5,5.25,Filled\n=B,10.5,201,0,Filled\n",
        "Date,Action,Symbol,Quantity,Price,Fees & Comm\n04/04/2024,Qualified Dividend,AAA,,,\n"
        "04/03/2024,YOU SOLD ALPHA CL B (AAA) (Cash),AAA,-1200,49.5,5.25\n"
        "04/03/2024,YOU BOUGHT BETA SHORT-TERM BOND,=B,10.5,201,\n",
        "Open Positions,Header,DataDiscriminator,Symbol,Quantity,Close Price\nOpen Positions,Data,Summary,AAA,7,50\n"
        "Trades,Header,DataDiscriminator,Symbol,Date/Time,Quantity,T. Price,C. Price,Proceeds,Comm/Fee\n"
        'Trades,Data,Order,AAA,"2024-04-03, 09:31:02","-1,200",49.5,50,59400,-5.25\n'
        'Trades,Data,Trade,AAA,"2024-04-03, 09:31:02","-1,200",49.5,50,59400,-5.25\n'
        "Trades,Data,ClosedLot,AAA,2021-01-04,1200,20,,,\nTrades,SubTotal,,AAA,,-1200,,,59400,-5.25\n"
        'Trades,Data,Order,=B,"2024-04-03, 09:40:00",10.5,201,200,-2110.5,0\n',
        "Account Number,Symbol,Shares,Share Price\n1,AAA,7,50\n\n"
        "Account Number,Trade Date,Transaction Type,Symbol,Shares,Share Price,Commissions and Fees\n"
        "1,2024-04-03,Sell,AAA,-1200,49.5,5.25\n1,2024-04-03,Buy,=B,10.5,201,0\n",
        "Symbol,Qty,Price,Commission,SEC Fee,Total Fees\nAAA,1200,49.5,5,0.25,5.25\n=B,10.5,201,0,0,0\n",
    ],
)
def test_exports(read, text):
    assert read(text) == (FILLED, ())


def test_partial_fills_pay_the_fixed_fee_once(read):
    fills, (warning,) = read("asset,quantity,price\nAAA,100,50\nAAA,200,51\n=B,0,\n")
    assert [(fill.side, fill.quantity, fill.fee) for fill in fills] == [("sell", 100, 6), ("sell", 200, D("10.2"))]
    assert "AAA 300 of 1200, =B 0 of 10.5" in warning


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("asset,quantity,price\nAAAA,1,50\n", "line 2.*did you mean 'AAA'"),
        ("asset,side,quantity,price\nAAA,buy,1,50\n", "proposal is to sell AAA"),
        ("asset,quantity,price\n=B,-1,200\n", "proposal is to buy =B"),
        ("asset,side,quantity,price\nAAA,Reinvest,1,50\n", "neither a purchase nor a sale"),
        ("asset,quantity,price\nAAA,1200,50\nAAA,1200,50\n", "fills 2400 AAA"),
        ("asset,quantity,price\nAAA,1200,60000\n", "proposed at 50 but filled at 60000"),
        ("asset,quantity,price\nAAA,1200,\n", "has no price"),
        ("asset,quantity,price\nAAA,,50\n", "has no quantity"),
        ("asset,quantity,price,status\nAAA,1200,50,Partial\n", "column headed filled"),
        ("asset,quantity,price\n", "lists no fill"),
    ],
)
def test_refusals(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text)


@pytest.mark.parametrize(
    ("old", "new"), [("2024-03-01", "2024-04-03"), ("03/28/2024", "04/03/2024"), ("28.03.2024", "03.04.2024")]
)
def test_earlier_trades_in_a_statement_are_not_this_proposals_fills(read, old, new):
    text = f"Date,Symbol,Quantity,Price\n{old},AAA,500,48\n{old},CCC,1,9\n{new},AAA,700,50\n"
    fills, warnings = read(text)
    assert [(fill.asset, fill.quantity) for fill in fills] == [("AAA", 700)]
    assert "left out 2 rows from before the proposal" in warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "first"), [("02/05/2024", "04/03/2024", "month"), ("05/02/2024", "03/04/2024", "day")]
)
def test_dates_that_read_both_ways_are_all_read_the_same_way(read, old, new, first):
    fills, warnings = read(f"Date,Symbol,Quantity,Price\n{old},AAA,500,48\n{new},AAA,700,50\n")
    assert [fill.quantity for fill in fills] == [700]
    assert f"with the {first} first" in warnings[0]


@pytest.mark.parametrize(("old", "new"), [("03/04/2024", "04/03/2024"), ("28/03/2024", "04/15/2024")])
def test_dates_that_do_not_say_which_trade_is_the_new_one(read, old, new):
    with pytest.raises(InputError, match="write them as 2024-04-02"):
        read(f"Date,Symbol,Quantity,Price\n{old},AAA,500,48\n{new},AAA,700,50\n")
