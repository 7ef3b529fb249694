"""Where independent pieces of work run, and who hears of their progress."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from taxwright.core.cluster import Cluster, connected

T = TypeVar("T")
R = TypeVar("R")
Listener = Callable[[str, int, int], None]

# Flushing a file is mostly waiting for the disk, so several are written at a time.
WRITES_AT_ONCE = 4

_cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)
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
    with serial_algebra(), ExitStack() as stack:
        if scheduler is not None:
            stack.enter_context(_setting(_cluster, stack.enter_context(connected(scheduler))))
        yield


def map_tasks(
    function: Callable[[Any, T], R],
    shared: Any,
    items: Sequence[T],
    *,
    label: str = "",
    local: bool = False,
    threaded: bool = False,
) -> Generator[R, None, None]:
    """Yield `function(shared, item)` for each item, in order, from threads or from the cluster.

    `shared` travels to the cluster once. Only a few results are held at a time. Work that needs
    this machine's files or memory is `local`. Work with a `label` reports its progress. A task's
    own tasks run one after another. So without a cluster, tasks that are few and `threaded`
    themselves take turns, and each has every thread.
    """
    cluster = _cluster.get()
    results: Iterator[R]
    if cluster is None and threaded:
        results = (function(shared, item) for item in items)
    elif cluster is None or local:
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


@contextmanager
def writing_behind() -> Iterator[Callable[..., None]]:
    """Yield `write(function, *arguments)`, which need not wait. All writes end with the block."""
    writes: deque[Future[None]] = deque()

    def write(function: Callable[..., None], *arguments: Any) -> None:
        writes.append(in_background(function, *arguments))
        while writes and (writes[0].done() or len(writes) > WRITES_AT_ONCE):
            writes.popleft().result()

    try:
        yield write
    finally:
        wait(writes)
    for each in writes:
        each.result()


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
    futures: Iterator[Any], result_of: Callable[[Any], R], window: Callable[[], int]
) -> Iterator[R]:
    """Draw on `futures`, which submits as it goes, keeping `window()` of them under way."""
    running = deque(islice(futures, window()))
    while running:
        result = result_of(running.popleft())
        running.extend(islice(futures, max(window() - len(running), 0)))
        yield result


def _on_cluster(
    cluster: Cluster, function: Callable[[Any, T], R], shared: Any, items: Sequence[T]
) -> Iterator[R]:
    with cluster.submitting(partial(_as_task, function, shared)) as submit:
        yield from _in_order(map(submit, items), cluster.result, cluster.window)


@cache
def _keep_algebra_serial() -> None:
    """Once for a worker, since its threads share the setting. It fixes the order of long sums."""
    threadpool_limits(1, user_api="blas")


def _as_task(function: Callable[[Any, T], R], shared: Any, item: T) -> R:
    _keep_algebra_serial()
    with _setting(_inside_task, True), _setting(_cluster, None):
        return function(shared, item)
