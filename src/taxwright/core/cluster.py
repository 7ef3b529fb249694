"""A Dask cluster, and what users are told when it fails them.

This is the only module that knows about Dask, and it imports Dask only when given a scheduler.
"""

import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import Any

from taxwright.core.errors import InputError, NoSolutionError
from taxwright.version import __version__

CONNECT_SECONDS = 10.0
SECONDS_WITHOUT_WORKERS = 30.0
POLL_SECONDS = 1.0


@dataclass(frozen=True)
class Cluster:
    client: Any
    seconds_without_workers: float

    @contextmanager
    def submitting(self, work: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
        """Send `work` once, and yield a function that starts it on an item and gives the future."""
        import dask
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError

        submit = self.client.submit
        try:
            # A task, unlike scattered data, is run again when the worker that holds it dies.
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
                held = submit(bytes, _packed(work), pure=False)
            yield lambda item: submit(_run_packed, __version__, held, _packed(item), pure=False)
        except KilledWorker as error:
            fix = "Look at the workers' logs and memory, or run without a scheduler"
            raise NoSolutionError("a task killed every worker that tried it", fix=fix) from error
        except (CancelledError, ClosedClientError, CommClosedError) as error:
            raise _scheduler_lost() from error

    def window(self) -> int:
        """How many tasks to keep under way."""
        return 4 * max(_worker_threads(self.client, int(time.monotonic())), 2)

    def result(self, future: Any) -> Any:
        """The future's result. Dask alone would wait for ever on a cluster with no workers."""
        staffed_at = time.monotonic()
        while True:
            try:
                return future.result(timeout=POLL_SECONDS)
            except TimeoutError:
                if future.done():  # it finished just now, or the task itself timed out
                    return future.result()
            if _worker_threads(self.client, time.monotonic()):
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > self.seconds_without_workers:
                raise NoSolutionError(
                    f"the Dask scheduler has had no workers for {self.seconds_without_workers:g} s",
                    fix=f"Start some with `dask worker {self.client.scheduler.address}`",
                )


@contextmanager
def connected(scheduler: Any) -> Iterator[Cluster]:
    """The cluster of a Dask `Client`, which is left open, or of a scheduler's address."""
    if isinstance(scheduler, str) and scheduler.strip():
        with _connect(scheduler.strip()) as client:
            yield Cluster(client, SECONDS_WITHOUT_WORKERS)
    elif hasattr(scheduler, "scatter"):
        if scheduler.status != "running":
            fix = "Make a new dask.distributed.Client"
            raise InputError(f"the client is {scheduler.status}", place="scheduler", fix=fix)
        # The caller's own cluster may be waiting in a job queue, or scale up from nothing.
        yield Cluster(scheduler, inf)
    else:
        fix = "Give a dask.distributed.Client or a scheduler's address"
        raise InputError(f"{scheduler!r} cannot run tasks", place="scheduler", fix=fix)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fix = "Install Taxwright with its cluster extra: pip install '.[cluster]'"
        raise InputError("Dask is not installed", place="scheduler", fix=fix) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        fix = "Start one with `dask scheduler` and give the address that it prints"
        problem = f"no Dask scheduler answers at {address}"
        raise InputError(problem, place="scheduler", fix=fix) from error


def _scheduler_lost() -> NoSolutionError:
    fix = "Start it again and repeat the run; a response store keeps the finished work"
    return NoSolutionError("the connection to the Dask scheduler was lost", fix=fix)


@lru_cache(maxsize=1)
def _worker_threads(client: Any, moment: float) -> int:
    """Workers come and go, but asking the scheduler after every task would slow it."""
    if client.status != "running":
        raise _scheduler_lost()
    try:
        return sum(client.nthreads().values())
    except (OSError, RuntimeError, AttributeError) as error:  # by how far the client has closed
        raise _scheduler_lost() from error


def _packed(value: Any) -> bytes:
    """As bytes, work passes through the scheduler unopened, so only workers import its modules."""
    import cloudpickle

    try:
        return cloudpickle.dumps(value)
    except (TypeError, pickle.PicklingError) as error:
        fix = "Open files, locks and connections inside the function, not around it"
        raise InputError(f"the work cannot be sent to the cluster ({error})", fix=fix) from error


def _run_packed(release: str, work: bytes, item: bytes) -> Any:
    if release != __version__:
        problem = f"a worker has Taxwright {__version__}, and this machine has {release}"
        raise InputError(problem, place="scheduler", fix="Install the same release on both")
    try:
        function = pickle.loads(work)
    except (ImportError, AttributeError) as error:
        fix = "Install that module on every worker, or define the function in the script you run"
        problem = f"a worker cannot load the work ({error})"
        raise InputError(problem, place="scheduler", fix=fix) from None
    return function(pickle.loads(item))
