import subprocess
import sys
import time
from pathlib import Path

import pytest
from curl_cffi.requests.exceptions import ConnectionError as CurlConnectionError
from numpy.testing import assert_allclose
from yfinance.exceptions import YFRateLimitError

from portfolio import DataSource, DataUnavailableError, InputError, load
from portfolio.market.yahoo.cache import Cache
from tests.market.yahoo.server import DAYS, NOT_FOUND, Reply, walk

AAA = DataSource(tickers=["AAA"])
OFFLINE = DataSource(tickers=["AAA"], offline=True)
FAULTS = {
    "rate limit": (YFRateLimitError(), "429"),
    "bare limit": (Reply("Too Many Requests", 429), "429"),
    "empty reply": (Reply(""), "empty or not understood"),
    "error page": (Reply("<html>Bad gateway</html>", 502), "empty or not understood"),
    "maintenance": (Reply("Will be right back"), "DOWN|not understood"),
    "no network": (CurlConnectionError("Could not resolve host"), "Could not resolve host"),
}


def later(monkeypatch, hours):
    now = time.time() + 3600 * hours
    monkeypatch.setattr("time.time", lambda: now)


@pytest.mark.parametrize("name", FAULTS)
def test_a_passing_fault_is_retried_with_growing_waits(yahoo, name):
    # A symbol that yfinance has not seen, so that the fault meets the request whose reply it keeps in memory.
    symbol = name.upper().replace(" ", "-")
    yahoo.add(symbol, walk(3))
    yahoo.faults[symbol] = [FAULTS[name][0]] * 2
    assert_allclose(load(DataSource(tickers=[symbol])).prices[symbol], walk(3))
    assert len(yahoo.waits) == 2
    assert yahoo.waits[1] == 2 * yahoo.waits[0]


@pytest.mark.parametrize("name", FAULTS)
def test_a_lasting_fault_stops_the_run_and_spares_the_cache(yahoo, name, capsys):
    both = DataSource(tickers=["AAA", "BBB"])
    load(both)
    before = Cache(None).path("AAA").read_bytes()
    fault, cause = FAULTS[name]
    yahoo.faults["AAA"], yahoo.requests = [fault] * 100, []
    with pytest.raises(DataUnavailableError, match=f"AAA could not be .*({cause}).*BBB not tried.*data.offline"):
        load(both, refresh=True)
    assert yahoo.requests == ["AAA"] * 4
    assert Cache(None).path("AAA").read_bytes() == before
    assert capsys.readouterr() == ("", "")


def test_every_unknown_symbol_is_named_and_the_rest_are_kept(yahoo):
    with pytest.raises(DataUnavailableError, match="no prices for NOPE and NADA"):
        load(DataSource(tickers=["NOPE", "AAA", "NADA"]))
    assert len(load(OFFLINE).days) == 30


@pytest.mark.parametrize("status", [200, 401, 404])
def test_an_unknown_symbol_is_called_so_whatever_yfinances_second_request_meets(yahoo, monkeypatch, status):
    monkeypatch.setattr("yfinance.base._tz_info_fetch_ctr", 0)
    yahoo.quote_status = status
    with pytest.raises(DataUnavailableError, match=r"no prices for NOPE .*check the spelling"):
        load(DataSource(tickers=["NOPE"]))


def beside_a_file(benchmark):
    walk(7).to_frame("OWN").assign(SPX=walk(8), World=walk(9)).to_csv("own.csv")
    return load(DataSource(prices="own.csv", benchmark=benchmark))


def test_a_misspelt_benchmark_column_is_bad_input(yahoo):
    with pytest.raises(InputError, match="'Wolrd' is no file or column; did you mean 'World'"):
        beside_a_file("Wolrd")
    assert not yahoo.requests
    with pytest.raises(InputError, match=r"did you mean 'SPX'.*no prices for SPXX"):
        beside_a_file("SPXX")
    yahoo.faults["SPXY"] = [FAULTS["no network"][0]] * 4
    with pytest.raises(InputError, match=r"did you mean 'SPX'.*Could not resolve"):
        beside_a_file("SPXY")


def test_a_benchmark_ticker_like_a_column_is_pointed_out_and_its_outage_is_no_bad_input(yahoo, monkeypatch):
    yahoo.add("SPY", walk(3))
    assert "taken from Yahoo; did you mean 'SPX'" in beside_a_file("SPY").warnings[0]
    later(monkeypatch, 7)
    for symbol in ("SPY", "BBB"):
        yahoo.faults[symbol] = [FAULTS["no network"][0]] * 4
        with pytest.raises(DataUnavailableError, match="try again later"):
            beside_a_file(symbol)


def test_one_false_not_found_is_survived(yahoo):
    yahoo.add("FLAKY", walk(3))
    yahoo.faults["FLAKY"] = [Reply(NOT_FOUND, 404)]
    assert len(load(DataSource(tickers=["FLAKY"])).days) == 30


def test_a_chart_without_prices_is_a_failure(yahoo):
    yahoo.add("VOID", walk(3) * float("nan"))
    with pytest.raises(DataUnavailableError, match="no prices for VOID"):
        load(DataSource(tickers=["AAA", "VOID"]))


def test_the_cache_serves_until_it_is_old_and_is_then_replaced_whole(yahoo, monkeypatch):
    yahoo.add("AAA", walk(1)[:-1])
    load(AAA)
    yahoo.add("AAA", walk(1), adjusted=walk(1) * ([0.98] * 29 + [1]))
    assert len(load(AAA).days) == 29
    later(monkeypatch, 7)
    assert_allclose(load(DataSource(tickers=["AAA"], end=DAYS[20])).prices["AAA"], walk(1)[:21])
    assert_allclose(load(AAA).prices["AAA"], walk(1) * ([0.98] * 29 + [1]))


def test_a_stump_does_not_replace_a_history(yahoo):
    load(AAA)
    yahoo.add("AAA", walk(1)[-3:])
    with pytest.raises(DataUnavailableError, match="only 3 days where it had 30"):
        load(AAA, refresh=True)
    assert len(load(OFFLINE).days) == 30


def test_offline_asks_for_nothing_and_says_what_is_old(yahoo, monkeypatch):
    with pytest.raises(DataUnavailableError, match="no sound copy of AAA"):
        load(OFFLINE)
    assert not yahoo.requests
    online = load(AAA)
    yahoo.requests.clear()
    later(monkeypatch, 48)
    offline = load(OFFLINE, refresh=True)
    assert (offline.fingerprint, yahoo.requests) == (online.fingerprint, [])
    assert "AAA to 2024-04-12" in offline.warnings[0]


@pytest.mark.parametrize("damage", [lambda saved: saved[:700], lambda saved: saved[:700] + b"\1\2\3" + saved[703:]])
def test_a_damaged_cache_file_is_downloaded_again(yahoo, damage):
    sound, path = load(AAA), Cache(None).path("AAA")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(DataUnavailableError, match="no sound copy"):
        load(OFFLINE)
    assert load(AAA).fingerprint == sound.fingerprint


def test_a_cache_that_cannot_be_written_costs_only_a_warning(yahoo):
    load(AAA)
    Path("taken").write_text("")
    data = load(DataSource(tickers=["AAA", "BBB"], cache="taken"))
    assert len(data.days) == 30
    assert ["cannot be kept" in warning for warning in data.warnings] == [True]


KILLED_WHILE_SAVING = """
import os, pytest, portfolio
from tests.market.yahoo.server import Yahoo, walk
Yahoo(pytest.MonkeyPatch()).add("AAA", walk(9))
os.fsync = lambda _: os._exit(9)
portfolio.load(portfolio.DataSource(tickers=["AAA"]), refresh=True)
"""


def test_a_process_killed_while_saving_leaves_the_old_history(yahoo):
    before = load(AAA)
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING], cwd=Path(__file__).parents[3])
    assert killed.returncode == 9
    assert load(OFFLINE).fingerprint == before.fingerprint
