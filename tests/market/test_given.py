import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from portfolio import DataSource, InputError, load

NAMES = ["AAA", "BBB", "CCC"]
MEAN = pd.Series([0.05, -0.0125, 0.11], NAMES, name="mean")
COVARIANCE = pd.DataFrame([[0.04, 0.006, -0.002], [0.006, 0.09, 0.0125], [-0.002, 0.0125, 0.16]], NAMES, NAMES)
BOTH = pd.concat([MEAN, COVARIANCE], axis=1).to_csv()


@pytest.fixture
def given(put):
    def read(mean=None, covariance=None):
        contents = {"mean": mean or MEAN.to_csv(), "covariance": covariance or COVARIANCE.to_csv()}
        files = {key: put(key + (".xlsx" if callable(it) else ".csv"), it) for key, it in contents.items()}
        return load(DataSource(**files))

    return read


SAME = {
    "no heading": (MEAN.to_csv(header=False), COVARIANCE.to_csv(index=False)),
    "in a row": (MEAN.to_frame().T.to_csv(), None),
    "percent signs": ("AAA,5%\nBBB,-1.25%\nCCC,11%\n", None),
    "other columns": (pd.DataFrame({"Value": 1000.5, "Exp. Return": MEAN}).to_csv(), None),
    "other orders": (MEAN[::-1].to_csv(), COVARIANCE.iloc[[1, 0, 2], ::-1].to_csv()),
    "one triangle": (None, COVARIANCE.where(np.tri(3, dtype=bool)).to_csv()),
    "German": (MEAN.to_csv(sep=";", decimal=","), COVARIANCE.to_csv(sep=";", decimal=",")),
    "workbooks": (MEAN.to_excel, lambda path: COVARIANCE.to_excel(path, startrow=3, startcol=2)),
    "notes": (f"As of 2024-01-31\n\n{MEAN.to_csv()}Average,0.05\n", f"Annual\n\n{COVARIANCE.to_csv()}\nSource: own\n"),
    "units": (None, COVARIANCE.to_csv().replace("\n", "\n,-,-,-\n", 1)),
    "one file": (BOTH, BOTH),
}
REFUSED = {
    "DDD in mean.csv but not in covariance.csv": (MEAN.to_csv() + "DDD,0.1\n", None),
    "line 3, column mean: the mean is missing": (MEAN.to_csv().replace("-0.0125", ""), None),
    "line 2, column mean: '#DIV/0!' is not a number": (MEAN.to_csv().replace("0.05", "#DIV/0!"), None),
    "line 2, column 2: 7 has no % sign": ("AAA,5%\nBBB,7\nCCC,11%\n", None),
    "has 'Volatility' but no means": (MEAN.rename("Volatility").to_csv(), None),
    "needs two columns": (MEAN.to_csv(index=False), None),
    "2 columns of numbers": (pd.DataFrame({"a": MEAN, "b": MEAN}).to_csv(), None),
    "'AAA' appears twice": (MEAN.to_csv() + "AAA,0.1\n", None),
    "line 3, column BBB: the covariance is missing": (None, COVARIANCE.to_csv().replace("0.09", "")),
    "holds correlations": (None, COVARIANCE.replace([0.04, 0.09, 0.16], 1.0).to_csv()),
    "no row of headings": (None, COVARIANCE.to_csv(header=False, index=False)),
}


@pytest.mark.parametrize("name", SAME)
def test_spellings(given, name):
    data = given(*SAME[name])
    assert_allclose(data.given.mean[NAMES], MEAN)
    assert_allclose(data.given.covariance.loc[NAMES, NAMES], COVARIANCE)
    assert data.warnings == ()


@pytest.mark.parametrize("names", ["NA TRUE 0700.HK", "7203 0005 9984", "0 1 2", "R USD EUR", "mean value MAX"])
def test_names_stay_as_typed(given, names):
    names = names.split()
    data = given(MEAN.set_axis(names).to_csv(), pd.DataFrame(COVARIANCE.to_numpy(), names, names).to_csv())
    assert data.given.mean.to_dict() == dict(zip(names, MEAN, strict=True))
    assert_allclose(data.given.covariance, COVARIANCE)


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        given(*REFUSED[message])


def test_means_in_percent_are_noticed(given):
    assert "write 5% as 0.05" in given((100 * MEAN).to_csv()).warnings[0]
    assert "speaks of percent" in given(MEAN.rename("Return (%)").to_csv()).warnings[0]


def test_rounding_is_half_the_last_digit_kept(given):
    assert given(None, (COVARIANCE / 7).round(6).to_csv()).given.rounding == pytest.approx(5e-7)
