"""Trials on a dask.distributed cluster. The data travels with the tasks, so workers need no shared disk."""

import uuid
import warnings
from collections.abc import Generator, Mapping
from contextlib import suppress
from typing import Any

from portfolio.errors import InputError, PortfolioError
from portfolio.trading.sweep import worker
from portfolio.trading.sweep.plan import Lane, plan
from portfolio.trading.sweep.trials import Finished
from portfolio.trading.sweep.variant import Variant

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


def run_on_cluster(variants: Mapping[int, Variant], address: str) -> Generator[Finished, None, None]:
    try:
        import distributed
    except ImportError as error:
        raise InputError("a scheduler needs dask; install it with: pip install 'portfolio-cg[cluster]'") from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a dask scheduler at {address} ({error}); start one with `dask scheduler` and give the "
            "address that it prints"
        ) from error
    with client:
        workers = _workers(client, address)
        futures = _submit(client, plan(variants, len(workers)), workers)
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise PortfolioError(f"the cluster at {address} lost a trial ({error}); run again to resume") from error
        with suppress(OSError):
            client.run(worker.forget, on_error="ignore")


def _workers(client: Any, address: str) -> list[str]:
    with suppress(TimeoutError):
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    if workers := sorted(client.nthreads()):
        return workers
    raise InputError(f"the scheduler at {address} has no workers; start some with `dask worker {address}`")


def _submit(client: Any, lanes: list[Lane], workers: list[str]) -> list[Any]:
    """A lane prefers one worker, which holds its estimates; dask moves its batches if that one dies or lags."""
    datasets = {id(lane.data): lane.data for lane in lanes}
    with warnings.catch_warnings():
        # Scattered data is lost with the workers that hold it; as a task, the scheduler can hand it out again.
        warnings.filterwarnings("ignore", "Sending large graph")
        packed = {key: client.submit(bytes, worker.pack(data), pure=False) for key, data in datasets.items()}
    return [
        client.submit(
            worker.run_batch,
            packed[id(lane.data)],
            lane.setup,
            batch,
            worker.product_version(),
            key=f"trials-{uuid.uuid4().hex}",
            workers=[workers[place % len(workers)]],
            allow_other_workers=True,
            priority=-place,
        )
        for place, lane in enumerate(lanes)
        for batch in lane.batches
    ]
