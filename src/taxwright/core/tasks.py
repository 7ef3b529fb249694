"""Where independent pieces of work run, and who hears of their progress.

This is the only module that knows about Dask, and it imports Dask only when given a scheduler.
"""

import os
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from math import inf
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from taxwright.core.errors import InputError, NoSolutionError
from taxwright.version import __version__

T = TypeVar("T")
R = TypeVar("R")
Listener = Callable[[str, int, int], None]

CONNECT_SECONDS = 10.0
SECONDS_WITHOUT_WORKERS = 30.0
POLL_SECONDS = 1.0


@dataclass(frozen=True)
class _Cluster:
    client: Any
    seconds_without_workers: float


_cluster: ContextVar[_Cluster | None] = ContextVar("cluster", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_inside_task = ContextVar("inside_task", default=False)


@contextmanager
def _setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    """Send (label, steps done, steps in all) to `listener` as work goes on."""
    with _setting(_listener, listener):
        yield


def track(steps: Iterable[T], label: str, total: int) -> Generator[T, None, None]:
    """Pass `steps` through, reporting progress."""
    report = _listener.get() or (lambda *_: None)
    report(label, 0, total)
    for done, step in enumerate(steps, start=1):
        yield step
        report(label, done, total)


@contextmanager
def serial_algebra() -> Iterator[None]:
    """Keep BLAS to one thread: on matrices this small its threads only take cores from tasks."""
    with threadpool_limits(1, user_api="blas"):
        yield


@contextmanager
def running_on(scheduler: Any) -> Iterator[None]:
    """Run tasks on a Dask `Client` or a scheduler's address; `None` changes nothing."""
    with serial_algebra(), _using(scheduler):
        yield


@contextmanager
def _using(scheduler: Any) -> Iterator[None]:
    if scheduler is None:
        yield
    elif isinstance(scheduler, str) and scheduler.strip():
        with (
            _connect(scheduler.strip()) as client,
            _setting(_cluster, _Cluster(client, SECONDS_WITHOUT_WORKERS)),
        ):
            yield
    elif hasattr(scheduler, "scatter"):
        if scheduler.status != "running":
            fix = "Make a new dask.distributed.Client"
            raise InputError(f"the client is {scheduler.status}", place="scheduler", fix=fix)
        # The caller's own cluster may be waiting in a job queue, or scale up from nothing.
        with _setting(_cluster, _Cluster(scheduler, inf)):
            yield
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


def map_tasks(
    function: Callable[[Any, T], R],
    shared: Any,
    items: Sequence[T],
    *,
    label: str = "",
    local: bool = False,
) -> Generator[R, None, None]:
    """Yield `function(shared, item)` for each item, in order, from threads or from the cluster.

    `shared` travels to the cluster once. Only a few results are held at a time. Work that needs
    this machine's files or memory is `local`. Work with a `label` reports its progress. A task's
    own tasks run one after another.
    """
    cluster = _cluster.get()
    if cluster is None or local:
        results = _on_threads(function, shared, items)
    else:
        results = _on_cluster(cluster, function, shared, items)
    return track(results, label, len(items)) if label else (result for result in results)


def in_background(function: Callable[..., R], *arguments: Any) -> Future[R]:
    """Start `function(*arguments)` beside this thread, or finish it now if only one is allowed."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(function, *arguments)
    pool.shutdown(wait=thread_count() == 1)
    return future


def thread_count() -> int:
    """How many threads the caller may use."""
    if _inside_task.get():
        return 1
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):  # a batch job may use only some of a machine's cores
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _on_threads(function: Callable[[Any, T], R], shared: Any, items: Sequence[T]) -> Iterator[R]:
    threads = thread_count()
    if threads == 1 or len(items) <= 1:
        yield from (function(shared, item) for item in items)
        return
    pool = ThreadPoolExecutor(threads, initializer=_inside_task.set, initargs=(True,))
    try:
        futures = (pool.submit(function, shared, item) for item in items)
        yield from _in_order(futures, Future.result, lambda: 2 * threads)
    finally:
        pool.shutdown(cancel_futures=True)


def _in_order(
    futures: Iterator[Any], wait: Callable[[Any], R], window: Callable[[], int]
) -> Iterator[R]:
    """Draw on `futures`, which submits as it goes, keeping `window()` of them under way."""
    running = deque(islice(futures, window()))
    while running:
        result = wait(running.popleft())
        running.extend(islice(futures, max(window() - len(running), 0)))
        yield result


def _on_cluster(
    cluster: _Cluster, function: Callable[[Any, T], R], shared: Any, items: Sequence[T]
) -> Iterator[R]:
    import dask
    from distributed import KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    client = cluster.client
    work = _packed((function, shared))

    @lru_cache(maxsize=1)
    def window(second: int) -> int:
        """Workers come and go, but asking the scheduler after every task would slow it."""
        return 4 * max(_worker_threads(client), 2)

    try:
        # A task, unlike scattered data, is run again when the worker that holds its result dies.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            held = client.submit(bytes, work, pure=False)
        futures = (
            client.submit(_run_packed, __version__, held, _packed(item), pure=False)
            for item in items
        )
        yield from _in_order(
            futures,
            lambda future: _await(cluster, future),
            lambda: window(int(time.monotonic())),
        )
    except KilledWorker as error:
        fix = "Look at the workers' logs and memory, or run without a scheduler"
        raise NoSolutionError("a task killed every worker that tried it", fix=fix) from error
    except (CancelledError, ClosedClientError, CommClosedError) as error:
        raise _scheduler_lost() from error


def _scheduler_lost() -> NoSolutionError:
    fix = "Start it again and repeat the run; a response store keeps the finished work"
    return NoSolutionError("the connection to the Dask scheduler was lost", fix=fix)


def _worker_threads(client: Any) -> int:
    if client.status != "running":
        raise _scheduler_lost()
    try:
        return sum(client.nthreads().values())
    except (OSError, RuntimeError, AttributeError) as error:  # by how far the client has closed
        raise _scheduler_lost() from error


def _await(cluster: _Cluster, future: Any) -> Any:
    """The future's result. Dask alone would wait for ever on a cluster with no workers."""
    staffed_at = time.monotonic()
    while True:
        try:
            return future.result(timeout=POLL_SECONDS)
        except TimeoutError:
            if future.done():  # it finished just now, or the task itself timed out
                return future.result()
        if _worker_threads(cluster.client):
            staffed_at = time.monotonic()
        elif time.monotonic() - staffed_at > cluster.seconds_without_workers:
            raise NoSolutionError(
                f"the Dask scheduler has had no workers for {cluster.seconds_without_workers:g} s",
                fix=f"Start some with `dask worker {cluster.client.scheduler.address}`",
            )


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
        function, shared = pickle.loads(work)
    except (ImportError, AttributeError) as error:
        fix = "Install that module on every worker, or define the function in the script you run"
        problem = f"a worker cannot load the work ({error})"
        raise InputError(problem, place="scheduler", fix=fix) from None
    with _setting(_inside_task, True):
        return function(shared, pickle.loads(item))
