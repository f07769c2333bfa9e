"""Real processes: several at once, killed, out of disk space, and started by cron."""

import itertools
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
from datetime import date

import pandas as pd
import pytest

from tests.trading.live.desk import as_cron_runs_it
from tests.trading.live.processes import files_limited_to, killed_at, start, together

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals and limits on file size")
REBALANCE = ("rebalance", "--as-of", "2024-04-02", "--json")
ORDERS = (
    "asset,side,quantity,price,value\nAAA,sell,600,50,30000.00\nCCC,buy,1496,20,29920.00\nBBB,buy,50,200,10000.00\n"
)


def at_once(words, count=5):
    barrier = multiprocessing.get_context("forkserver").Barrier(count)
    waits = [start(words, together, barrier) for _ in range(count)]
    return [(code, json.loads(output)) for code, output in (wait() for wait in waits)]


@pytest.mark.parametrize("force", [(), ("--force",)])
def test_of_several_runs_one_proposes(desk, force):
    results = at_once(desk.words(*REBALANCE, *force))
    assert sorted((code, answer["status"]) for code, answer in results) == [(0, "already-proposed")] * 4 + [
        (0, "proposed")
    ]
    assert all(answer["orders"] == results[0][1]["orders"] for _, answer in results)
    assert [file.read_text() for file in desk.orders.iterdir()] == [ORDERS]
    assert desk.states() == ["open"]


def test_of_several_confirmations_one_counts(desk):
    desk.rebalance()
    assert sorted(code for code, _ in at_once(desk.words("confirm", "--json"))) == [0, 2, 2, 2, 2]
    assert desk.run("history", 1)["fills"] == desk.run("history", 1)["orders"]


def recovers(desk):
    """Check what a mishap left and that the next run completes the job, whose status this gives. Then start afresh."""
    assert [file.read_text() for file in desk.orders.glob("*.csv")] in ([], [ORDERS])
    assert desk.states() in ([], ["open"])
    status = desk.rebalance()["status"]
    assert desk.states() == ["open"]
    assert [file.read_text() for file in desk.orders.iterdir()] == [ORDERS]
    assert not list(desk.folder.glob(".*"))
    shutil.rmtree(desk.orders)
    desk.ledger.unlink()
    return status


def test_killed_after_every_step(desk):
    answers = []
    for step in itertools.count(1):
        code, _ = start(desk.words(*REBALANCE), killed_at, step)()
        if code == 0:
            break
        assert code == -signal.SIGKILL
        answers.append(recovers(desk))
    assert answers.count("proposed") > 10
    assert answers.count("already-proposed") > 5


@pytest.mark.parametrize("fatal", [False, True])
def test_a_disk_that_fills_up(desk, fatal):
    """The limits fall in the first write of the ledger, in its journal, and in the pages that a commit adds."""
    desk.config.write_text(desk.config.read_text() + f"unmanaged = {[f'UNHELD{n}' for n in range(900)]}\n")
    for size in (0, 5000, 12_288, 14_000, 17_000):
        code, output = start(desk.words(*REBALANCE), files_limited_to, size, fatal)()
        assert code == (-signal.SIGXFSZ if fatal else 2)
        assert fatal or "ledger.sqlite" in json.loads(output)["error"]
        assert recovers(desk) == "proposed"


@pytest.mark.parametrize("fatal", [False, True])
def test_a_disk_that_fills_up_under_the_orders_file(desk, fatal):
    desk.rebalance()
    shutil.rmtree(desk.orders)
    code, _ = start(desk.words(*REBALANCE), files_limited_to, 50, fatal)()
    assert code == (-signal.SIGXFSZ if fatal else 2)
    assert not list(desk.orders.glob("*.csv"))
    assert recovers(desk) == "already-proposed"


@pytest.mark.parametrize("fatal", [False, True])
def test_a_confirmation_on_a_full_disk_can_be_repeated(desk, fatal):
    desk.rebalance()
    for size in (0, 600, 5000, 9000):
        assert start(desk.words("confirm"), files_limited_to, size, fatal)()[0] == (-signal.SIGXFSZ if fatal else 2)
        assert desk.states() == ["open"]
    assert desk.run("confirm")["holdings"]["cash"] == 10.08


def test_the_cron_line_runs_under_an_empty_environment(desk, tmp_path):
    assert " " in desk.folder.name
    desk.publish(desk.prices.set_axis(pd.bdate_range(end=date.today(), periods=len(desk.prices), name="Date")))
    log = desk.folder / "cron log.txt"
    (line,) = desk.text("schedule", "cron", "--log", log).splitlines()
    for _ in range(2):
        done = subprocess.run(["/bin/sh", "-c", as_cron_runs_it(line)], env={}, cwd=tmp_path)
        assert done.returncode == 0, log.read_text()
    answers = [line.partition(":")[0] for line in log.read_text().splitlines() if "Proposal 1" in line]
    assert answers == ["proposed", "already-proposed"]
    assert len(list(desk.orders.iterdir())) == 1
