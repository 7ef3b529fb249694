"""Where independent pieces of work run, and who hears of their progress.

This is the only module that knows about Dask, and it imports Dask only when given an address.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

from taxwright.errors import InputError, NoSolutionError

T = TypeVar("T")
R = TypeVar("R")
Listener = Callable[[str, int, int], None]

CONNECT_SECONDS = 10

_client: ContextVar[Any] = ContextVar("client", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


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


def track(steps: Iterable[T], label: str, total: int) -> Iterator[T]:
    """Pass `steps` through, reporting progress."""
    report = _listener.get() or (lambda *_: None)
    report(label, 0, total)
    for done, step in enumerate(steps, start=1):
        yield step
        report(label, done, total)


@contextmanager
def running_on(scheduler: Any) -> Iterator[None]:
    """Run tasks on a Dask `Client` or a scheduler's address; `None` changes nothing."""
    if scheduler is None:
        yield
    elif isinstance(scheduler, str):
        with _connect(scheduler) as client, _setting(_client, client):
            yield
    elif hasattr(scheduler, "scatter"):
        with _setting(_client, scheduler):
            yield
    else:
        raise InputError(
            f"a {type(scheduler).__name__} cannot run tasks",
            place="scheduler",
            fix="Give a dask.distributed.Client or a scheduler's address",
        )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fix = "Install Taxwright with its cluster extra: pip install '.[cluster]'"
        raise InputError("Dask is not installed", place="scheduler", fix=fix) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        fix = "Start one with `dask scheduler` and give the address that it prints"
        problem = f"no Dask scheduler answers at {address}"
        raise InputError(problem, place="scheduler", fix=fix) from error


def map_tasks(
    function: Callable[[Any, T], R], shared: Any, items: Sequence[T], *, label: str
) -> Iterator[R]:
    """Yield `function(shared, item)` for each item, in order, from threads or from the cluster.

    `shared` travels to the cluster once. Only a few results are held at a time.
    """
    client = _client.get()
    if client is None:
        results = _on_threads(function, shared, items)
    else:
        results = _on_cluster(client, function, shared, items)
    return track(results, label, len(items))


def _on_threads(function: Callable[[Any, T], R], shared: Any, items: Sequence[T]) -> Iterator[R]:
    threads = int(os.environ.get("NUMBA_NUM_THREADS") or os.cpu_count() or 1)
    if threads == 1 or len(items) == 1:
        yield from (function(shared, item) for item in items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from _in_order(lambda item: pool.submit(function, shared, item), items, 2 * threads)


def _on_cluster(
    client: Any, function: Callable[[Any, T], R], shared: Any, items: Sequence[T]
) -> Iterator[R]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    # A task, unlike scattered data, is run again when the worker that holds its result dies.
    held = client.submit(_Constant(shared), pure=False)
    window = 4 * max(sum(client.nthreads().values()), 2)

    def submit(item: T) -> Any:
        return client.submit(_Task(function, item), held, pure=False)

    try:
        yield from _in_order(submit, items, window)
    except (KilledWorker, CancelledError) as error:
        fix = "Look at the workers' logs and memory, or run without a scheduler"
        raise NoSolutionError(f"the cluster lost a task ({error})", fix=fix) from error


def _in_order(submit: Callable[[T], Any], items: Iterable[T], window: int) -> Iterator[Any]:
    waiting = iter(items)
    running = deque(submit(item) for item in islice(waiting, window))
    try:
        while running:
            result = running.popleft().result()
            running.extend(submit(item) for item in islice(waiting, 1))
            yield result
    finally:
        for future in running:
            future.cancel()


# Dask looks inside tuples, lists and dataclasses for tasks; these two keep arguments opaque.
class _Constant:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> Any:
        return self.value


class _Task:
    def __init__(self, function: Callable[[Any, Any], Any], item: Any) -> None:
        self.function, self.item = function, item

    def __call__(self, shared: Any) -> Any:
        return self.function(shared, self.item)
