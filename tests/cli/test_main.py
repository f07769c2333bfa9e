import os
import re

import pytest

import portfolio as pf
from portfolio.cli import COMMANDS
from tests.cli.running import document, process, run, settings, strict_json


def imported(*arguments):
    done = process(*arguments, python=("-X", "importtime"))
    assert done.returncode == 0, done.stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}


@pytest.mark.parametrize("arguments", [("--help",), ("--version",), ("init",), *((name, "-h") for name in COMMANDS)])
def test_help_imports_nothing_heavy(empty, arguments):
    modules = imported(*arguments)
    assert "click" in modules
    assert not modules & {"pandas", "numpy", "numba", "llvmlite"}


def test_optimize_imports_only_what_it_needs(sample):
    run("optimize")  # The solver is compiled by now.
    modules = imported("optimize")
    assert "pandas" in modules
    assert not modules & {"numba", "scipy", "matplotlib", "yfinance", "typst", "dask", "exchange_calendars"}


def test_help_lists_every_command_and_the_version_is_the_packages():
    commands = run("--help").stdout.partition("Commands:\n")[2].split("\n\n")[0]
    listed = re.findall(r"^  (\w+)", commands, re.MULTILINE)
    assert "..." not in commands
    assert listed == list(COMMANDS)
    assert pf.__version__ in run("--version").stdout


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (("optimise",), 2, "did you mean 'optimize'"),
        (("optimize", "--max-wieght", "1"), 2, "--max-weight"),
        (("optimize", "missing.csv"), 2, "missing.csv"),
        (("optimize", "config.toml"), 2, "-c config.toml"),
        (("optimize", "-c", "missing.toml"), 2, "portfolio init"),
        (("optimize", "-c", "config.toml", "--no-config"), 2, "contradict"),
        (("optimize", "--no-config"), 2, "give a prices file"),
        (("optimize", "--set", "lookback"), 2, "section.key=value"),
        (("optimize", "--set", "estimate.lookbak=5"), 2, "did you mean 'lookback'"),
        (("optimize", "--risk-aversion", "1.5"), 2, "between 0 and 1"),
        (("optimize", "--max-weight", "15%"), 2, "0.15 for 15%"),
        (("optimize", "--set", "constraints.max_weight.APPL=0.1"), 2, "did you mean 'AAPL'"),
        (("optimize", "--max-weight", "0.04"), 3, "at least 5%"),
        (("optimize", "--objective", "target-return", "--target", "0.9"), 3, "37.63%"),
        (("optimize", "--objective", "max-sharpe", "--risk-free", "0.5"), 3, "beats the risk-free rate"),
        (("frontier", "--min-weight", "0.06"), 3, "min_weight"),
        (("frontier", "--points", "1"), 2, "--points"),
        (("optimize", "--tickers", "AAPL", *settings(data__offline="true", data__cache="cache")), 4, "AAPL"),
    ],
)
def test_a_failure_has_its_exit_code_one_message_and_one_json_document(sample, arguments, code, message):
    plain = run(*arguments, code=code)
    assert message in plain.stderr
    assert "Traceback" not in plain.stderr
    assert plain.stdout == ""
    for_scripts = document(*arguments, code=code)
    assert message in for_scripts["error"]
    assert for_scripts["exit_code"] == code


@pytest.mark.parametrize("arguments", [("--debug", "optimize"), ("optimize", "--debug")])
def test_an_internal_error_shows_its_traceback_only_on_request(sample, monkeypatch, arguments):
    monkeypatch.setattr("portfolio.trading.strategy.decide", lambda *_, **__: 1 / 0)
    quiet = run("optimize", code=1).stderr
    assert "ZeroDivisionError" in quiet
    assert "Traceback" not in quiet
    assert "Traceback" in run(*arguments, code=1).stderr


def test_an_interruption_is_no_error(sample, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("portfolio.trading.strategy.decide", interrupt)
    assert run("optimize", code=130).stderr.strip() == "interrupted"


def test_warnings_go_to_standard_error_and_into_the_document_once(sample):
    done = process("optimize", "--json", "--start", "2022-01-01")
    (warning,) = strict_json(done.stdout)["warnings"]
    assert "fewer than the lookback" in warning
    assert done.stderr.count(warning) == 1


def test_a_terminal_without_unicode_still_gets_the_result(sample):
    done = process("optimize", env=os.environ | {"PYTHONIOENCODING": "cp437"}, errors="replace")
    assert done.returncode == 0, done.stderr
    assert "Health Care <= 35%" in done.stdout


def test_a_config_that_was_written_for_other_data_is_pointed_out(sample):
    (sample / "mine.csv").write_text(
        "date,A,B\n2024-01-02,10,20\n2024-01-03,11,19\n2024-01-04,10,21\n2024-01-05,12,22\n"
    )
    assert "--no-config" in run("optimize", "mine.csv", code=2).stderr
    assert "--no-config" not in run("optimize", "--max-weight", "0.01", code=3).stderr
    assert document("optimize", "mine.csv", "--no-config")["weights"].keys() == {"A", "B"}
