import pytest

from portfolio import InputError
from tests.market.samples import PRICES


@pytest.fixture
def described(read, put):
    return lambda text: read(PRICES.to_csv(), assets=put("assets.csv", text))


def test_labels_and_numbers(described):
    data = described(
        "My assets\n\nName;Code;Region;Yield\nAlpha;aaa;NA;1,5%\nBeta;BBB;NA;2%\nGamma;CCC;EU;0\nTotal;;;3\n"
    )
    assert data.assets["Region"].to_dict() == {"AAA": "NA", "BBB": "NA", "CCC": "EU"}
    assert data.assets["Yield"].to_dict() == {"AAA": 0.015, "BBB": 0.02, "CCC": 0}
    assert data.warnings == ()


def test_rows_about_no_asset_do_no_harm(described):
    data = described("asset,sector,weight\nAAA,Tech,1\nBBB,Tech,2\n,Tech,3\n-,Cash,1\n-,Futures,0\nCCC,Oil,4\n")
    assert list(data.assets.loc[list(PRICES), "weight"]) == [1, 2, 4]
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("AAA,Tech\nBBB,Oil\n", "no row for CCC"),
        ("AAA,Tech\n,Tech\nCCC,Oil\n", "no row for BBB"),
        ("AAA,Tech\nBBB,\nCCC,Oil\n", "line 3, column sector has no label"),
        ("AAA,Tech\nBBB,Tech\nCCC,tech\n", "'tech' is taken as 'Tech'"),
    ],
)
def test_an_asset_that_could_escape_a_limit_is_named(described, rows, warning):
    assert [warning in given for given in described("asset,sector\n" + rows).warnings] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("AAA,Tech\nBBB,Tech\nCCC,Oil\n", "add headings"),
        ("asset,sector\nXXX,Tech\n", "describes none of the assets"),
        ("asset,sector\nAAA,Tech\nAAA,Oil\n", "line 3: AAA is described twice"),
        ("asset,score\nAAA,7.5\nBBB,high\nCCC,n/a\n", "line 3, column score: 'high' is not a number"),
    ],
)
def test_refusals(described, text, message):
    with pytest.raises(InputError, match=message):
        described(text)
