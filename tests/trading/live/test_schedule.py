import shlex
import shutil
import subprocess
import sys
from datetime import time
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from portfolio.errors import InputError
from portfolio.trading.live.schedule import Task, cron_line, systemd_units, windows_command
from tests.trading.live.desk import as_cron_runs_it

AWKWARD = ["/a b/c.toml", "/it's/100% $HOME/`id`;#/c.toml", '/x\\%y\\\\z/"q"/Štajer €.toml']


@pytest.mark.parametrize("config", AWKWARD)
def test_cron_passes_each_word_as_it_is(config, tmp_path):
    log = tmp_path / "5% log"
    echo = tmp_path / "print words"
    echo.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    echo.chmod(0o755)
    line = cron_line(Task(PurePosixPath(config), time(17, 5), log=log, python=str(echo)))
    assert line.startswith("5 17 * * * ")
    subprocess.run(["/bin/sh", "-c", as_cron_runs_it(line)], env={}, check=True)
    assert log.read_text(encoding="utf-8").splitlines() == ["-P", "-m", "portfolio", "rebalance", "-c", config]


def test_a_line_break_is_refused():
    with pytest.raises(InputError, match="line break"):
        Task(PurePosixPath("/a\n* * * * * b/c.toml"), time(17))


def test_systemd_quoting():
    task = Task(PurePosixPath('/a b/100% $HOME "x"/c.toml'), time(7, 30), python="/my env/python")
    service, timer = systemd_units(task).values()
    assert (
        'ExecStart="/my env/python" "-P" "-m" "portfolio" "rebalance" "-c" "/a b/100%% $$HOME \\"x\\"/c.toml"\n'
        in service
    )
    assert "OnCalendar=*-*-* 07:30:00\nPersistent=true\n" in timer


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_units(tmp_path):
    units = systemd_units(Task(PurePosixPath(AWKWARD[1]), time(7, 30), log=tmp_path / "a log", python=sys.executable))
    for name, content in units.items():
        (tmp_path / name).write_text(content)
    done = subprocess.run(["systemd-analyze", "verify", *(tmp_path / name for name in units)], capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"portfolio-rebalance" not in done.stderr


def test_windows_quoting():
    python = r"C:\Program Files\Python\python.exe"
    command, shell = windows_command(Task(PureWindowsPath(r"C:\My Money\c.toml"), time(17), python=python))
    assert shell == "the Command Prompt"
    assert command.endswith(
        r'/SC DAILY /ST 17:00 /TR "\"C:\Program Files\Python\python.exe\" -P -m portfolio rebalance '
        r'-c \"C:\My Money\c.toml\""'
    )
    command, shell = windows_command(Task(PureWindowsPath(r"C:\O'Neil & Co\c.toml"), time(17), python=python))
    assert shell == "PowerShell"
    assert r"""-Argument '-P -m portfolio rebalance -c "C:\O''Neil & Co\c.toml"')""" in command


def test_two_accounts_get_two_jobs():
    first, second = (Task(PurePosixPath(f"/{name}/config.toml"), time(17)) for name in "ab")
    assert first.name != second.name
    assert shlex.quote(first.name) == first.name
