"""Trials on a dask.distributed cluster. The data travels with the tasks, so workers need no shared disk."""

import time
import uuid
import warnings
from collections.abc import Generator, Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from portfolio.errors import InputError, PortfolioError
from portfolio.trading.sweep import worker
from portfolio.trading.sweep.plan import Lane, plan
from portfolio.trading.sweep.trials import Finished
from portfolio.trading.sweep.variant import Variant

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
POLL_SECONDS = 0.02
POLLS_BETWEEN_CHECKS = 50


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
    # dask logs a traceback for a lost connection, which the error below puts in words.
    with distributed.utils.silence_logging_cmgr("critical"), client:
        workers = _workers(client, address)
        _check_installed(client)
        futures = _submit(client, plan(variants, len(workers)), workers)
        try:
            yield from _results(distributed.as_completed(futures, client.loop, with_results=True), client, address)
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            raise PortfolioError(f"the cluster at {address} lost a trial ({cause}); run again to resume") from error
        with suppress(OSError):
            client.run(worker.forget, on_error="ignore")


def _workers(client: Any, address: str) -> list[str]:
    if client.status != "running":
        raise ConnectionError("the scheduler is gone")
    with suppress(TimeoutError):
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    if workers := sorted(client.nthreads()):
        return workers
    raise InputError(f"the scheduler at {address} has no workers; start some with `dask worker {address}`")


def _check_installed(client: Any) -> None:
    """Asked through the standard library: a process without the package could not even unpack a task of ours."""
    found = client.run(version, worker.DISTRIBUTION, on_error="return")
    try:
        found["the scheduler"] = client.run_on_scheduler(version, worker.DISTRIBUTION)
    except ImportError as error:
        found["the scheduler"] = error
    if lacking := [name for name, answer in found.items() if isinstance(answer, ImportError)]:
        raise InputError(
            f"{worker.DISTRIBUTION} is not installed on {', '.join(lacking)}; "
            f"run there: pip install '{worker.DISTRIBUTION}[cluster]=={worker.product_version()}'"
        )


def _results(completed: Any, client: Any, address: str) -> Iterator[Finished]:
    """Left alone, dask would wait for ever once the last worker has gone."""
    polls = 0
    while not completed.is_empty():
        if completed.has_ready():
            _, result = next(completed)
            if isinstance(result, BaseException):  # a cancelled task is returned, and a failed one raised
                raise result
            yield result
            continue
        time.sleep(POLL_SECONDS)
        polls += 1
        if polls % POLLS_BETWEEN_CHECKS == 0:
            _workers(client, address)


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
