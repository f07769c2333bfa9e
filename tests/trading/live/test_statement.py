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
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,Current Value,Percent Of Account,Type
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
    def read(text, universe=UNIVERSE, currency=None, **account):
        path = tmp_path / "holdings.csv"
        path.write_text(text, encoding="utf-8")
        return read_holdings(Account(holdings=str(path), **account), universe, currency)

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
        ("asset,quantity,value\nAAA,,500\n", "a value but no quantity"),
        ("asset,quantity,value\nPending Activity,,-500\n", "Pending Activity.*account.cash"),
        ("asset,quantity,value\nAAA,10,-500\n", "if it is short"),
        ("asset,quantity,price,value\nAAA,1.200,50,60000\n", "1.2 AAA at 50 are not worth 60000"),
        ("asset,quantity,value\nAAA,10,500\nCash,,100\nTotal,,900\n", "total is 900.00, but the rows add up to 600.00"),
        ("account,asset,quantity\nIRA,AAA,1\nJoint,AAA,2\n", r"several accounts \(IRA, Joint\)"),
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
        ("asset,quantity\nZZZ,\nCASH,1\n", "'ZZZ' has no quantity"),
        ("asset,quantity\nAAA,10\nAAA,4\nAAA,6\nCASH,1\n", "subtotal"),
        ("asset,quantity,value\nAAA,10,5000\nCash,,100\nTotal,,5110\n", "add up to 5,100.00"),
    ],
)
def test_warnings(read, text, warning):
    (found,) = read(text)[1]
    assert warning in found
