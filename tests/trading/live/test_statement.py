from decimal import Decimal

import pytest

from portfolio.errors import InputError
from portfolio.trading.live.records import Holdings
from portfolio.trading.live.settings import Account
from portfolio.trading.live.statement import read_holdings

UNIVERSE = ["AAA", "BBB", "CCC"]
EXPECTED = Holdings({"AAA": Decimal(1200), "BBB": Decimal("35.5")}, Decimal("10250.75"))

EXPORTS = {
    "sweep fund and disclaimer": """\
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,Current Value,% Of Account,Type
Z1,Individual,SPAXX**,HELD IN MONEY MARKET,,,,$10250.75,13.25%,Cash,
Z1,Individual,AAA,ALPHA CORP,1200.000,$50.00,+$0.10,$60000.00,77.57%,Cash,
Z1,Individual,BBB,BETA INC,35.5,$200.00,-$1.00,$7100.00,9.18%,Cash,

"The data and information in this spreadsheet is provided to you solely for your use."
"Date downloaded 04/08/2024 4:05 PM ET"
""",
    "positions followed by their lots": """\
Open Positions,Header,DataDiscriminator,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,USD,AAA,1200,50,60000
Open Positions,Data,Lot,USD,AAA,700,50,35000
Open Positions,Data,Lot,USD,AAA,500,50,25000
Open Positions,Data,Summary,USD,BBB,35.5,200,7100
Open Positions,Data,Summary,USD,USD,10250.75,1,10250.75
""",
    "german": """\
Depotübersicht vom 08.04.2024;;;;

Bezeichnung;Symbol;Stück;Kurs;Wert in EUR
Alpha AG;AAA;1.200;50,00;60.000,00
Beta SE;BBB;35,5;200,00;7.100,00
Guthaben;;;;10.250,75
Summe;;;;77.350,75
""",
    "positions followed by transactions": """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
123,ALPHA CORP,AAA,1200,50,60000,
123,BETA INC,BBB,35.5,200,7100,
123,CASH,null,10250.75,1,10250.75,

Account Number,Trade Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,Principal Amount,Net Amount,
123,2024-03-01,Buy,ALPHA CORP,AAA,10.00000,50,-500,-500,
""",
    "a summary above the positions": """\
Account Summary
Account,Net Account Value,Total Gain $,Cash Purchasing Power
"Brokerage -1234",77350.75,100.00,10250.75

Symbol,Security type(s),Sort by,Sort order,
,All,Symbol,Asc,

Symbol,Last Price $,Change %,Quantity,Price Paid $,Value %,Value $
AAA,50.00,0.2,1200.0000,49.9,77.6,60000.0000
BBB,200.00,-.5,35.5000,200,9.2,7100.0000
CASH,,,,,,10250.75,
TOTAL,,,,67000.00,100,77350.75,

Generated at Apr 8 2024 04:05 PM ET
""",
    "cash only in the summary": """\
Stock value:,"67,100.00", , ,
Total cash:,"10,250.75", , ,

Code,Stock,Units held,Price (pence),Value (£)
AAA,Alpha plc,"1,200","5,000.00","60,000.00"
BBB,Beta plc,35.5,"20,000.00","7,100.00"
,Totals,,,"67,100.00"
""",
    "sections of a statement": """\
Statement,Header,Field Name,Field Value
Statement,Data,Title,Activity Statement
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,Stocks,USD,AAA,1200,50,60000
Open Positions,Data,Summary,Stocks,USD,BBB,35.5,200,7100
Open Positions,Data,Summary,Cash,USD,USD,10250.75,1,10250.75
Open Positions,Total,,Stocks,USD,,,,67100
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds
Trades,Data,Order,Stocks,USD,AAA,"2024-04-08, 10:00:00",10,50,-500
""",
    "a statement's cash report": """\
Cash Report,Header,Currency Summary,Currency,Total,Securities
Cash Report,Data,Starting Cash,Base Currency Summary,100,100
Cash Report,Data,Ending Cash,Base Currency Summary,10250.75,10250.75
Cash Report,Data,Ending Settled Cash,Base Currency Summary,9000,9000
Open Positions,Header,DataDiscriminator,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,USD,AAA,1200,50,60000
Open Positions,Data,Summary,USD,BBB,35.5,200,7100
""",
    "cash known by its type": "Symbol,Qty,Value,Type\nAAA,1200,60000,Equity\nBBB,35.5,7100,Equity\n,,10250.75,Cash\n",
    "settled and unsettled": "Symbol,Total Quantity\nAAA,1200\nBBB,35.5\nSettled cash,10000\nUnsettled cash,250.75\n",
    "equal lots": "asset,quantity\nAAA,300\nAAA,300\nAAA,300\nAAA,300\nBBB,35.5\nCASH,10250.75\n",
    "unsettled trades": "Symbol,Qty,Value\nAAA,1200,60000\nBBB,35.5,7100\nFCASH**,,10300.75\nPending Activity,,-50\n",
    "empty classes": "Symbol,Qty,Value\nAAA,1200,60000\nBBB,35.5,7100\nFutures Positions,--,$0.00\nCash,,10250.75\n",
    "subtotals": "Symbol,Quantity (shares),Value\nAAA,1200,60000\nBBB,35.5,7100\nTotal Equities,,67100\n"
    "Cash,,10250.75\nTotal Cash,,10250.75\nTotal,,77350.75\n",
    "wide brackets": "Symbol,Qty（株）,Value（USD）\nAAA,1200,60000\nBBB,35.5,7100\nCash,,10250.75\n",
    "a page break": "Symbol,Shares\nAAA,1200\nSymbol,Shares\nBBB,35.5\nCASH_USD,10250.75\n",
    "dated lots": "Symbol,Date,Shares\nAAA,2021-03-26,700\nAAA,2022-03-28,500\nBBB,2022-03-28,35.5\nCASH,,10250.75\n",
    "cash as one unit": "Symbol,Qty,Price,Value\nAAA,1200,50,60000\nBBB,35.5,200,7100\nCASH,1,10250.75,10250.75\n",
    "cash in two rows": "ticker\tunits\nAAA\t1200\nBBB\t35.5\nCash (USD)\t$10,300.75\nCash balance\t($50.00)\n",
    "nameless total": "Symbol,Shares,Value\nAAA,1200,60000\nBBB,35.5,7100\nCash,,10250.75\n,,77350.75\n",
    "total of quantities": "asset,quantity\nAAA,1200\nBBB,35.5\nTotal,1235.5\nCASH,10250.75\n",
    "closed position": "asset,quantity\nAAA,1200\nBBB,35.5\nOLD,0\nCCC,0\nCASH,10250.75\n",
    "title that names a heading": "Holdings\nAccount:,123\n\nName,Symbol,Shares\nAlpha,AAA,1200\nBeta,BBB,35.5\n"
    "Cash,,10250.75\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, universe=UNIVERSE, currency=None, prices=None, **account):
        path = tmp_path / "holdings.csv"
        path.write_text(text, encoding="utf-8")
        return read_holdings(Account(holdings=str(path), **account), universe, currency, prices)

    return read


@pytest.mark.parametrize("name", ["clean", "broker-title-and-total", "one-row-per-lot"])
def test_three_spellings_of_one_account(shared, name):
    account = Account(holdings=str(shared / "inputs" / "holdings" / f"{name}.csv"))
    assert read_holdings(account, UNIVERSE) == (EXPECTED, ())


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(read, name):
    assert read(EXPORTS[name]) == (EXPECTED, ())


def test_a_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [["My account"], [], ["Symbol", "Quantity"], ["AAA", 1200], ["BBB", 35.5], ["Cash", 10250.75]]:
        book.active.append(row)
    book.save(tmp_path / "holdings.xlsx")
    assert read_holdings(Account(holdings=str(tmp_path / "holdings.xlsx")), UNIVERSE) == (EXPECTED, ())


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("asset,quantity\nAAA,1,200\nCASH,5\n", "line 2 has more cells"),
        ("asset,quantity,\nAAA,1,200\nCASH,5,\n", "line 2.*run on"),
        ("asset;quantity\nAAA;1.200\nCASH;5\n", "account.decimal"),
        ("asset;quantity\nAAA;1,200\nCASH;5\n", "account.decimal"),
        ("asset,quantity\nAAA,\nCASH,5\n", "line 2: AAA has no quantity"),
        ("asset,quantity\nAAA,5\nCASH,--\n", "line 3: CASH has no quantity"),
        ("asset,quantity\nAAA,5\nCASH,5\n" * 2, "line 5: from here on the rows repeat"),
        ("asset,quantity\n" + "AAA,5\nBBB,1\nCASH,5\n" * 3, "line 5: from here on the rows repeat"),
        ("asset,quantity\nAAA,5\nCash,100\nAvailable cash,90\n", "line 4: 'Available cash' may be the same money"),
        ("asset,quantity\nSettled cash,90\nCash balance,100\n", "may be the same money as 'Cash balance'"),
        ("asset,quantity\nAAA,lots\nCASH,5\n", "line 2.*not a number"),
        ("asset,quantity\nAAA,40%\nCASH,60%\n", "line 2.*no quantity or amount"),
        ("asset,quantity\nAAA,$500\nCASH,$5\n", "amount of money"),
        ("asset,quantity\n,500\nCASH,5\n", "line 2 has a quantity but no name"),
        ("asset,weight\nAAA,0.5\nBBB,0.5\n", "no column headed quantity"),
        ("AAA,1200\nCASH,5\n", "no column headed asset"),
        ("asset,quantity\n", "neither a position nor cash"),
        ("asset,quantity\nUSD,100\nEUR,100\n", r"more than one currency \(EUR, USD\)"),
        ("asset,quantity\nCash,$100\nCash,€100\n", "more than one currency"),
        ("asset,quantity,currency\nCash,100,USD\nCash,100,CAD\n", "more than one currency"),
        ("asset,quantity,value\nCash,100,108\n", "quantity 100 but the value 108"),
        ("asset,quantity,price,value\nCASH,100,50,5000\n", "quantity 100 but the value 5000.*unmanaged"),
        ("asset,quantity,value\nAAA,,500\n", "a value but no quantity"),
        ("asset,quantity,value\nMargin loan,,-500\n", "Margin loan.*account.cash"),
        ("asset,quantity,value\nAAA,10,-500\n", "if it is short"),
        ("asset,quantity,price,value\nAAA,1.200,50,60000\n", "1.2 AAA at 50 are not worth 60000"),
        ("asset,quantity,value\nAAA,10,500\nCash,,100\nTotal,,900\n", "total is 900.00, but the rows add up to 600.00"),
        ("account,asset,quantity\nIRA,AAA,1\nJoint,AAA,2\n", r"several accounts \(IRA, Joint\)"),
        ("asset,quantity\nAAA,1\n\nIRA ...001\nasset,quantity\nAAA,2\n", "line 5 starts a second table"),
        ("asset,quantity\nAAA,1\nplan,fund,units\n401k,BBB,2\n", "line 3 starts a second table"),
        ("Date,Action,Symbol,Quantity\n2024-01-02,Buy,AAA,13\n2024-02-02,Sell,AAA,1\n", "list of trades"),
        ("asset,side,quantity,price,value\nAAA,sell,10,50,500\n", "list of trades"),
        ("As of,Symbol,Shares\n2024-03-28,AAA,10\n2024-04-08,AAA,12\n", "several days"),
        ("Date,Symbol,Shares\n2024-03-28,AAA,10\n2024-03-28,Cash,5\n2024-04-08,Cash,9\n", "several days"),
    ],
)
def test_refusals(read, text, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        read(text)
    assert "holdings.csv" in str(refusal.value)


def test_the_decimal_mark_can_be_set(read):
    assert read("asset;quantity\nAAA;1.200\nCASH;5\n", decimal=",")[0].positions == {"AAA": 1200}
    assert read("asset;quantity\nAAA;1.200\nCASH;5\n", decimal=".")[0].positions == {"AAA": Decimal("1.2")}


@pytest.mark.parametrize("ticker", ["CASH", "USD"])
def test_a_name_for_cash_that_is_also_a_ticker(read, ticker):
    universe = ["AAA", ticker]
    with pytest.raises(InputError, match=f"'{ticker}' is ambiguous"):
        read(f"asset,quantity\n{ticker},7\n", universe)
    assert read(f"asset,quantity\n{ticker},7\n", universe, cash=ticker)[0] == Holdings({}, 7)
    assert read(f"asset,quantity\n{ticker},7\nMoney,9\n", universe, cash="Money")[0] == Holdings({ticker: 7}, 9)
    with pytest.raises(InputError, match="ambiguous"):
        read(f"asset,quantity\n{ticker},7\n{ticker},9\n", universe, cash=ticker)
    with pytest.raises(InputError, match="ambiguous"):
        read(f"asset,quantity\n{ticker},7\n", universe, cash="Money")


def test_total_as_a_ticker(read):
    assert read("asset,quantity\nTOTAL,7\nCASH,1\n", ["TOTAL"])[0].positions == {"TOTAL": 7}
    with pytest.raises(InputError, match="ambiguous"):
        read("asset,quantity\nTOTAL,7\nTotal,7\n", ["TOTAL"])


def test_cash_in_another_currency_than_the_prices(read):
    with pytest.raises(InputError, match="EUR, USD"):
        read("asset,quantity\nEUR,7\n", currency="USD")
    assert read("asset,quantity\nCash,$7\n", currency="USD")[0].cash == 7


def test_unusual_names_are_kept(read):
    text = "asset,quantity\nNA,1\n0700.HK,2\n'=SUM(A1),3\nTotal Bond Fund,4\nCash America,5\nCASH,0\n"
    names = ["NA", "0700.HK", "=SUM(A1)", "Total Bond Fund", "Cash America"]
    assert read(text, names[:3])[0].positions == dict(zip(names, range(1, 6), strict=True))


def test_shorts(read):
    text = "Symbol,Long/Short,Quantity\nAAA,Short,10\nBBB,Short,-5\nCCC,Long,(2)\nCash,,1\n"
    assert read(text)[0].positions == {"AAA": -10, "BBB": -5, "CCC": -2}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("asset,quantity\nAAA,1\n", "no row for cash"),
        ("asset,quantity\nAAA,5\nCASH,9\nAAA,6\nCash,1\n", "2 rows are named 'Cash'"),
        ("asset,quantity\nEUR,100\nCASH,1\n", "'EUR' was added to 'CASH'"),
        ("asset,quantity\nZZZ,\nCASH,1\n", "'ZZZ' has no quantity"),
        ("asset,quantity\nAAA,10\nAAA,4\nAAA,6\nCASH,1\n", "subtotal"),
        ("asset,quantity,value\nAAA,10,5000\nCash,,100\nTotal,,5110\n", "add up to 5,100.00"),
    ],
)
def test_warnings(read, text, warning):
    (found,) = read(text)[1]
    assert warning in found


def test_an_option_is_not_added_to_its_share(read):
    text = "Symbol,Quantity,Security Type\nAAA,1200,Equity\nAAA,-2,Option\nCash,1,\n"
    assert read(text)[0].positions == {"AAA": 1200, "AAA option": -2}


def test_headings_and_names_can_be_given(read):
    text = 'Produkt,ISIN,Amount,Value in EUR\nCash,,,"10250,75"\nAlpha,DE0001,1200,"60000,00"\nBeta,bbb,"35,5",7100\n'
    text = text.replace("Produkt,ISIN", "Produkt,Kennung")
    assert read(text, asset_column="Kennung", quantity_column="Amount", aliases={"DE0001": "AAA"}) == (EXPECTED, ())


@pytest.mark.parametrize("name", ["BRK.B", "BRK/B", "brk b", "BRK-B"])
def test_a_share_class_in_any_spelling(read, name):
    assert read(f"asset,quantity\n{name},3\nCASH,1\n", ["BRK-A", "BRK-B"])[0].positions == {"BRK-B": 3}


def test_a_value_far_from_the_close_is_named(read):
    text = "asset,quantity,value\nAAA,10,2000\nBBB,10,2000\nCash,,1\n"
    (warning,) = read(text, prices={"AAA": Decimal(50), "BBB": Decimal(180)})[1]
    assert "values one AAA at 200, but its last close is 50" in warning


def test_a_ticker_that_is_also_a_currency_code_is_a_position(read):
    text = "asset,quantity\nCOP,10\nNOK,20\nCASH,5\n"
    assert read(text, ["COP"]) == (Holdings({"COP": 10, "NOK": 20}, 5), ())
    assert read("asset,quantity\nCOP,10\nNOK,20\n", ["COP"], cash="NOK")[0] == Holdings({"COP": 10}, 20)


def test_stars_do_not_turn_shares_into_cash(read):
    text = "asset,quantity\nAAA**,10\n**BBB**,20\nZZZ**,30\nCASH,5\n"
    assert read(text)[0] == Holdings({"AAA": 10, "BBB": 20, "ZZZ**": 30}, 5)


def test_a_guessed_encoding_can_be_overruled(tmp_path):
    path = tmp_path / "holdings.csv"
    path.write_text("asset,quantity\nСбер,10\nCASH,5\n", encoding="cp1251")
    assert "account.encoding" in read_holdings(Account(holdings=str(path)), ["Сбер"])[1][0]
    assert read_holdings(Account(holdings=str(path), encoding="cp1251"), ["Сбер"]) == (Holdings({"Сбер": 10}, 5), ())


@pytest.mark.parametrize(("account", "cash"), [({"unmanaged": ("Free cash",)}, 100), ({"cash": "Free cash"}, 190)])
def test_the_user_says_whether_two_kinds_of_cash_add_up(read, account, cash):
    assert read("asset,quantity\nAAA,5\nCash,100\nFree cash,90\n", **account)[0].cash == cash
