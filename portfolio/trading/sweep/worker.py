"""What runs in a worker process, on this machine or another."""

import os
import pickle
import signal
import threading
import time
from functools import cache
from importlib.metadata import version
from typing import Any

from portfolio.errors import InputError
from portfolio.market.data import MarketData
from portfolio.trading.sweep.trials import Batch, Bench, Finished, Setup

DISTRIBUTION = "portfolio-cg"

# The latest setup's data and estimates, kept for its next batch.
_bench: Bench | None = None


@cache
def product_version() -> str:
    return version(DISTRIBUTION)


def pack(data: MarketData) -> bytes:
    """Protocol 4 unpacks into fresh, aligned arrays, so a worker's arithmetic is the caller's bit for bit."""
    return pickle.dumps(data.head(len(data.days)), protocol=4)  # head() sheds the cached frames


def run_batch(packed: bytes, setup: Setup, batch: Batch, expected_version: str) -> Finished:
    """`packed` is read only for the first batch of a setup."""
    global _bench
    if product_version() != expected_version:
        raise InputError(
            f"a worker runs portfolio-cg {product_version()}, but this is {expected_version}; install the same on both"
        )
    bench = _bench
    if bench is None or bench.name != setup.name:
        bench = _bench = Bench(pickle.loads(packed), setup)
    return run_on_one_thread(bench, batch)


def run_on_one_thread(bench: Bench, batch: Batch) -> Finished:
    """Workers must not fight for cores, and the last bit of a matrix product can depend on the number of threads."""
    with _thread_pools().limit(limits=1):
        return bench.run(batch)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def forget() -> None:
    global _bench
    _bench = None


def serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()
