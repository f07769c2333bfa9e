"""Trials on this machine's cores."""

import os
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack
from typing import Any

from portfolio.errors import PortfolioError
from portfolio.trading.sweep import worker
from portfolio.trading.sweep.plan import Lane, plan
from portfolio.trading.sweep.trials import Bench, Finished
from portfolio.trading.sweep.variant import Variant

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_locally(variants: Mapping[int, Variant], workers: int | None) -> Generator[Finished, None, None]:
    # Unlike multiprocessing, loky starts workers without running the caller's script again, and can send a lambda.
    import loky

    workers = min(workers or loky.cpu_count(), len(variants))
    lanes = deque(plan(variants, workers))
    if workers == 1:
        for lane in lanes:
            bench = Bench(lane.data, lane.setup)
            yield from (worker.run_on_one_thread(bench, batch) for batch in lane.batches)
        return
    with ExitStack() as stack:
        # A pool of one for each core, since a lane must stay with the process that holds its estimates.
        pools = [
            loky.ProcessPoolExecutor(1, initializer=worker.serve, initargs=(os.getpid(),), env=ONE_THREAD)
            for _ in range(workers)
        ]
        for pool in pools:
            stack.callback(pool.shutdown, kill_workers=True)
        try:
            yield from _as_finished([_submissions(pool, lanes) for pool in pools])
        except BrokenExecutor as error:
            raise PortfolioError(
                "a worker process died, perhaps for want of memory; run again to resume, with fewer sweep.workers"
            ) from error


def _submissions(pool: Any, lanes: deque[Lane]) -> Iterator[Future[Finished]]:
    """Each step gives the pool its next batch, from a new lane when its own is done."""
    while lanes:
        lane = lanes.popleft()
        packed = worker.pack(lane.data)
        for batch in lane.batches:
            yield pool.submit(worker.run_batch, packed, lane.setup, batch, worker.product_version())
            packed = b""


def _as_finished(feeds: list[Iterator[Future[Finished]]]) -> Iterator[Finished]:
    running = {future: feed for feed in feeds if (future := next(feed, None))}
    while running:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            finished, feed = future.result(), running.pop(future)
            if following := next(feed, None):
                running[following] = feed
            yield finished
