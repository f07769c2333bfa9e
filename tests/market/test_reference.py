"""Real data, and files as users have them."""

import numpy as np
import pandas as pd
import pytest

from portfolio import DataSource, InputError, load
from portfolio.market.ticks import find_bad_ticks
from tests.market.samples import assert_same


def test_every_layout_holds_the_clean_prices(shared):
    clean = pd.read_csv(shared / "inputs/clean.csv", index_col=0, parse_dates=True)
    paths = list((shared / "inputs/same").iterdir())
    assert len(paths) >= 12
    for path in paths:
        data = load(path)
        assert_same(data.prices, clean)
        assert ["NOPE" in warning for warning in data.warnings] == [True] * ("failed" in path.name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("day-or-month-first", "line 3.*data.day_first"),
        ("negative-price", "line 32, column BBB.*above zero"),
        ("returns-given-as-prices", "line 2, column AAA.*data.returns"),
        ("same-date-two-prices", "line 23: AAA has two prices on 2024-01-30"),
        ("same-name-twice", "columns 2 and 4.*'AAA'"),
        ("text-in-a-price", "line 14, column CCC: 'see note'"),
    ],
)
def test_refusals(shared, name, message):
    with pytest.raises(InputError, match=f"{name}.csv.*{message}"):
        load(shared / f"inputs/refused/{name}.csv")


def test_frenchs_file_as_downloaded(shared):
    path = shared / "data/french-10-industries.csv"
    data = load(DataSource(returns=path))
    assert (data.periods_per_year, data.returns.shape) == (12, (1160, 10))
    assert data.returns.loc["1926-07-31", "Durbl"] == pytest.approx(0.1555)
    assert "table 1 of 8, 'Average Value Weighted Returns -- Monthly'" in data.warnings[0]
    annual = load(DataSource(returns=path, table="value weighted annual"))
    assert annual.periods_per_year == 1
    assert annual.fingerprint == load(DataSource(returns=path, table=3)).fingerprint
    np.testing.assert_allclose((1 + data.returns.loc["2000"]).prod() - 1, annual.returns.loc["2000-12-31"], atol=1e-3)
    with pytest.raises(InputError, match="does not hold returns"):
        load(DataSource(returns=path, table="number of firms"))


@pytest.mark.parametrize(
    ("name", "periods_per_year"),
    [("us20-late-listings", 252), ("ftse64-daily-prices", 252), ("sp476-weekly-prices", 52)],
)
def test_real_prices_are_those_that_pandas_reads(shared, name, periods_per_year):
    path = shared / f"data/{name}.csv.gz"
    data, prices = load(path), pd.read_csv(path, index_col=0, parse_dates=True).dropna(how="all")
    assert_same(data.prices, prices)
    assert_same(data.returns, (prices / prices.ffill().shift() - 1)[1:])
    assert data.periods_per_year == periods_per_year


def test_pounds_and_pence(shared):
    path = shared / "data/yahoo-100x-error.csv"
    assert "2022-05-09 (×100) and 2022-05-20 (÷100)" in load(path).warnings[0]
    assert np.abs(load(DataSource(prices=path, repair=True)).return_values).max() < 1e-6


def test_2008_does_not_bury_bad_ticks(shared):
    data = load(DataSource(returns=shared / "data/sp431-daily-returns.csv.gz"))
    assert (data.returns.abs() > 0.2).sum(axis=None) > 500
    assert len(find_bad_ticks(data.prices)) <= 5
