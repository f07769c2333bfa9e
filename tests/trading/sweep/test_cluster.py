"""A real scheduler and real worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

import portfolio as pf
from portfolio.trading.sweep import cluster, worker
from tests.trading.markets import random_prices

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DATA = pf.MarketData.from_prices(random_prices(700, 8))
VARIANTS = [
    pf.Variant(
        {"aversion": aversion, "lookback": lookback},
        DATA,
        pf.Strategy(pf.Estimate(lookback=lookback), pf.RiskAversion(aversion)),
        pf.Trading("daily"),
    )
    for aversion in np.linspace(0.5, 1, 8).tolist()
    for lookback in (60, 120)
]


@pytest.fixture
def dask(tmp_path):
    """Starts `dask ...` in an empty folder of its own, and always ends it."""
    with ExitStack() as stack:

        def start(name, *arguments):
            folder = tmp_path / name
            folder.mkdir()
            log = stack.enter_context((folder / "log").open("w"))
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
            process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
            )
            stack.callback(process.kill)
            start.processes[name] = process
            return process

        start.processes = {}
        yield start


@pytest.fixture
def scheduler(dask, tmp_path):
    record = tmp_path / "scheduler.json"
    process = dask("scheduler", "scheduler", "--port", "0", "--scheduler-file", str(record))
    deadline = time.monotonic() + 120
    while not (record.exists() and record.read_text().rstrip().endswith("}")):
        assert process.poll() is None and time.monotonic() < deadline, (tmp_path / "scheduler" / "log").read_text()
        time.sleep(0.1)
    address = json.loads(record.read_text())["address"]
    assert address.startswith("tcp://127.0.0.1:")
    return address


def test_a_cluster_that_loses_a_worker_gives_the_local_results(dask, scheduler, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(pf.InputError, match="has no workers"):
        patch.setattr(cluster, "WORKER_SECONDS", 0.2)
        pf.sweep(VARIANTS, scheduler=scheduler)

    workers = [dask(name, "worker", scheduler, "--nthreads", "1", "--no-nanny", "--name", name) for name in "ab"]
    with distributed.Client(scheduler, set_as_default=False) as watcher:
        watcher.wait_for_workers(2, timeout=120)
        unfinished = []

        def kill_a_busy_worker(done, total, detail):
            if done == 2:
                address, tasks = max(watcher.processing().items(), key=lambda item: len(item[1]))
                unfinished.extend(tasks)
                workers["ab".index(watcher.scheduler_info()["workers"][address]["name"])].kill()

        remote = pf.sweep(VARIANTS, scheduler=scheduler, progress=kill_a_busy_worker)
        assert unfinished
        assert len(watcher.nthreads()) == 1
    assert remote.as_dict() == pf.sweep(VARIANTS, pf.Sweep(workers=1)).as_dict()


def test_a_cluster_that_cannot_finish_says_why_and_keeps_what_it_did(dask, scheduler, monkeypatch, tmp_path):
    only = dask("only", "worker", scheduler, "--nthreads", "1", "--no-nanny")
    with monkeypatch.context() as patch, pytest.raises(pf.InputError, match=r"on tcp://127\S+, the scheduler; run"):
        patch.setattr(worker, "product_version", lambda: "1")
        patch.setattr(worker, "DISTRIBUTION", "not-installed-anywhere")
        pf.sweep(VARIANTS, scheduler=scheduler)

    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    settings = pf.Sweep(workers=1, store=str(tmp_path / "store"))
    with pytest.raises(pf.InputError, match="has no workers"):
        pf.sweep(VARIANTS, settings, scheduler=scheduler, progress=lambda *_: only.kill())
    assert 0 < len(list((tmp_path / "store").iterdir())) < len(VARIANTS)


def test_a_scheduler_that_dies_ends_the_sweep(dask, scheduler):
    dask("only", "worker", scheduler, "--nthreads", "1", "--no-nanny")
    with pytest.raises(pf.PortfolioError, match="run again to resume"):
        pf.sweep(VARIANTS, scheduler=scheduler, progress=lambda *_: dask.processes["scheduler"].kill())


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(pf.InputError, match=f"cannot reach a dask scheduler at {address}"):
            pf.sweep(VARIANTS, scheduler=address)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pf.InputError, match=r"portfolio-cg\[cluster\]"):
        pf.sweep(VARIANTS, scheduler="unused")


def test_a_worker_of_another_version_refuses():
    with pytest.raises(pf.InputError, match="install the same on both"):
        worker.run_batch(b"", None, [], "0.0.0")
