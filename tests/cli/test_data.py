import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from portfolio import DataSource, load
from portfolio.cli import main
from tests.market.samples import PRICES, assert_same

GAPPY = PRICES.assign(BBB=PRICES["BBB"][20:].drop(PRICES.index[30])).rename(columns={"CCC": "=1+1"})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    GAPPY.to_csv("prices.csv", sep=";", decimal=",")


def data(*arguments):
    return CliRunner().invoke(main, ["data", *arguments])


def test_json():
    document = json.loads(data("prices.csv", "--json").stdout)
    expected = {"start": "2024-01-02", "end": "2024-03-25", "observations": 60, "periods_per_year": 252}
    assert document.items() >= (expected | {"assets": list(GAPPY), "layout": "wide"}).items()
    late = {"first": "2024-01-30", "observations": 39, "missing": 1, "share": 0.65}
    assert document["coverage"]["BBB"].items() >= late.items()
    assert document["coverage"]["AAA"]["volatility"] == pytest.approx(PRICES["AAA"].pct_change().std() * np.sqrt(252))
    assert "BBB (1)" in document["warnings"][0]


def test_tables_and_warnings_go_to_their_own_streams():
    result = data("prices.csv")
    assert "daily, 252 periods a year" in result.stdout
    assert "BBB 2024-01-30 2024-03-25 39 1 65.0%" in " ".join(result.stdout.split())
    assert result.stderr.startswith("warning: prices are missing")


def test_an_export_reads_back_and_runs_no_formula():
    assert data("prices.csv", "--csv", "clean.csv").exit_code == 0
    assert Path("clean.csv").read_text().startswith("Date,AAA,BBB,'=1+1\n2024-01-02,45.07,,1133.68\n")
    assert_same(load("clean.csv").prices, GAPPY)
    data("prices.csv", "--csv", "returns.csv", "--export", "returns")
    assert_same(load(DataSource(returns="returns.csv")).returns, load("prices.csv").returns)


@pytest.mark.parametrize(
    "arguments", [["--csv", "prices.csv"], ["--export", "closes"], ["--start", "2030-01-01"], ["missing.csv"]]
)
def test_bad_requests_exit_2_and_spare_the_input(arguments):
    before = Path("prices.csv").read_bytes()
    assert data("prices.csv", *arguments).exit_code == 2
    assert Path("prices.csv").read_bytes() == before


def test_given_moments():
    pd.Series({"A": 0.05, "B": 0.1}, name="mean").to_csv("mean.csv")
    pd.DataFrame([[0.04, 0.01], [0.01, 0.09]], list("AB"), list("AB")).to_csv("covariance.csv")
    files = "--set", "data.mean=mean.csv", "--set", "data.covariance=covariance.csv"
    assert "B 10.0000% 30.0000%" in " ".join(data(*files).stdout.split())
    assert data(*files, "--csv", "-").stdout == "asset,mean,A,B\nA,0.05,0.04,0.01\nB,0.1,0.01,0.09\n"
