"""Where charts become files: in this process, or in others that got ready while it solved.

Matplotlib takes about as long to load and draw as a model takes to solve, and threads cannot
share that work.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar

from taxwright.core.tasks import thread_count
from taxwright.report.charts import Axis, Chart, Line, Panel

# A report has about five charts.
MOST_PROCESSES = 4

Files = dict[str, bytes]

_pool: ContextVar[ProcessPoolExecutor | None] = ContextVar("drawing_pool", default=None)


@contextmanager
def drawing_processes() -> Iterator[None]:
    """Have other processes draw the charts that are rendered within the block.

    It is for the start of a command. It changes nothing with one thread allowed, with Matplotlib
    loaded already, or where other threads make a fork unsafe.
    """
    count = min(thread_count(), MOST_PROCESSES)
    if count == 1 or "matplotlib" in sys.modules or threading.active_count() > 1:
        yield
        return
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others, pool = set(multiprocessing.active_children()), None
    with suppress(OSError, NotImplementedError, BrokenExecutor):  # some systems allow no processes
        pool = ProcessPoolExecutor(count, context, _get_ready, (context.Semaphore(count - 1),))
        for _ in range(count):
            pool.submit(int)  # processes start with the first tasks
    own, token = set(multiprocessing.active_children()) - others, _pool.set(pool)
    try:
        yield
    finally:
        _pool.reset(token)
        for process in own:
            process.terminate()
        if pool:  # or its thread may close a pipe just as the interpreter's exit writes to it
            pool.shutdown()


def render_charts(charts: Sequence[Chart], kinds: Sequence[str]) -> Iterator[Files]:
    """Each chart's files by kind. Other processes begin at once, before any is asked for."""
    started: dict[int, Future[Files]] = {}
    if pool := _pool.get():
        with suppress(OSError, BrokenExecutor):
            for index in sorted(range(len(charts)), key=lambda k: -len(charts[k].panels)):
                started[index] = pool.submit(_files, charts[index], kinds)

    def finished(index: int) -> Files:
        if index in started:
            with suppress(BrokenExecutor):
                return started[index].result()
        return _files(charts[index], kinds)

    return map(finished, range(len(charts)))


def _files(chart: Chart, kinds: Sequence[str]) -> Files:
    from taxwright.report.drawing import export

    return export(chart, kinds)


def _get_ready(spare_cores: AbstractContextManager[object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command itself answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()
    panel = Panel(Axis("x"), Axis("y"), [Line([0, 1], [0, 1], "line")], "panel")
    with spare_cores:  # one is left to the model
        _files(Chart("first", "A first chart loads writers and fonts", [panel]), ["svg", "pdf"])


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
