"""A Dask cluster, and what users are told when it fails them.

This is the only module that knows about Dask, and it imports Dask only when given a scheduler.
"""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from math import inf
from pkgutil import resolve_name
from typing import Any, NamedTuple

from taxwright.core.errors import InputError, NoSolutionError
from taxwright.version import __version__

CONNECT_SECONDS = 10.0
SECONDS_WITHOUT_WORKERS = 30.0
POLL_SECONDS = 1.0


class Address(NamedTuple):
    """A scheduler's address, and how many seconds it may be without workers."""

    text: str
    wait: float | None = None


class Cluster:
    """A client whose scheduler, and every worker that joins it, has this machine's software."""

    def __init__(self, client: Any, wait: float) -> None:
        self.client, self._wait = client, wait
        self._threads: dict[str, int] = {}
        self._asked_at = -inf
        with _connection_errors():
            _check_software(client, None)

    @contextmanager
    def submitting(self, work: Callable[[Any], Any]) -> Iterator[Callable[[Any], Any]]:
        """Send `work` once, and yield a function that starts it on an item and gives the future."""
        import dask

        submit = self.client.submit
        with _connection_errors():
            self._await_workers()  # one that cannot load a task dies of it, so check them first
            # A task, unlike scattered data, is run again when the worker that holds it dies.
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
                held = submit(bytes, _packed(work), pure=False)
            yield lambda item: submit(_run_packed, held, _packed(item), pure=False)

    def window(self) -> int:
        """How many tasks to keep under way."""
        return 4 * max(self._worker_threads(), 2)

    def result(self, future: Any) -> Any:
        """The future's result. Dask alone would wait for ever on a cluster with no workers."""
        while True:
            try:
                return future.result(timeout=POLL_SECONDS)
            except TimeoutError:
                if future.done():  # it finished just now, or the task itself timed out
                    return future.result()
            self._await_workers()

    def _await_workers(self) -> None:
        deadline = time.monotonic() + self._wait
        while not self._worker_threads():
            if time.monotonic() > deadline:
                raise NoSolutionError(
                    f"the Dask scheduler has had no workers for {self._wait:g} s",
                    fix=f"Start some with `dask worker {self.client.scheduler.address}`; if they "
                    "are in a queue, allow more seconds with --wait",
                )
            time.sleep(POLL_SECONDS)

    def _worker_threads(self) -> int:
        """Workers come and go, but asking the scheduler after every task would slow it."""
        if self.client.status != "running":
            raise _scheduler_lost()
        if time.monotonic() - self._asked_at >= POLL_SECONDS:
            try:
                threads = self.client.nthreads()
            except (OSError, RuntimeError, AttributeError) as error:  # by how far it has closed
                raise _scheduler_lost() from error
            if joined := sorted(threads.keys() - self._threads.keys()):
                _check_software(self.client, joined)
            self._threads, self._asked_at = threads, time.monotonic()
        return sum(self._threads.values())


@contextmanager
def connected(scheduler: Any) -> Iterator[Cluster]:
    """The cluster of a Dask `Client`, which is left open, or of a scheduler's address."""
    address = Address(scheduler) if isinstance(scheduler, str) else scheduler
    if isinstance(address, Address) and address.text.strip():
        with _connect(address.text.strip()) as client:
            yield Cluster(client, _default_wait(client) if address.wait is None else address.wait)
    elif hasattr(scheduler, "scatter"):
        if scheduler.status != "running":
            fix = "Make a new dask.distributed.Client"
            raise InputError(f"the client is {scheduler.status}", place="scheduler", fix=fix)
        # The caller's own cluster may be waiting in a job queue, or scale up from nothing.
        yield Cluster(scheduler, inf)
    else:
        fix = "Give a dask.distributed.Client or a scheduler's address"
        raise InputError(
            f"{getattr(address, 'text', address)!r} cannot run tasks", place="scheduler", fix=fix
        )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fix = "Install Taxwright with its cluster extra: pip install '.[cluster]'"
        raise InputError("Dask is not installed", place="scheduler", fix=fix) from None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # those that matter are errors
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        fix = "Start one with `dask scheduler` and give the address that it prints"
        problem = f"no Dask scheduler answers at {address}"
        raise InputError(problem, place="scheduler", fix=fix) from error


def _default_wait(client: Any) -> float:
    """No limit if a cluster manager, such as dask-jobqueue's, gets its workers from a queue."""
    manager = client.get_metadata(["cluster-manager-info", "type"], default="distributed.")
    return SECONDS_WITHOUT_WORKERS if manager.startswith("distributed.") else inf


def _check_software(client: Any, workers: list[str] | None) -> None:
    """Refuse `workers`, or else the scheduler, with another Python, Dask or Taxwright."""

    def refuse(who: str, theirs: str, ours: str) -> InputError:
        problem = f"{who} has {theirs}, and this machine has {ours}"
        fix = "Install the same Python, Dask and Taxwright for the scheduler and every worker"
        return InputError(problem, place="scheduler", fix=fix)

    def described(versions: Any) -> list[str]:
        python, dask = versions["packages"]["python"], versions["packages"]["distributed"]
        return [f"Python {'.'.join(python.split('.')[:2])}", f"Dask {dask}"]

    # Versions come first, since they travel without pickle, which needs them to agree.
    found = client.get_versions()
    peers = {f"the worker at {address}": each for address, each in found["workers"].items()}
    for who, versions in {"the scheduler": found["scheduler"], **peers}.items():
        for theirs, ours in zip(described(versions), described(found["client"]), strict=True):
            if theirs != ours:
                raise refuse(who, theirs, ours)
    question = resolve_name, f"{__name__}:__version__"
    if workers:
        answers = client.run(*question, workers=workers, on_error="return")
        releases = {f"the worker at {address}": each for address, each in answers.items()}
    else:
        try:
            releases = {"the scheduler": client.run_on_scheduler(*question)}
        except ImportError as error:
            releases = {"the scheduler": error}
    for who, release in releases.items():
        if isinstance(release, ImportError):
            raise refuse(who, f"no Taxwright ({release})", f"Taxwright {__version__}")
        if isinstance(release, str) and release != __version__:
            raise refuse(who, f"Taxwright {release}", __version__)


@contextmanager
def _connection_errors() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker as error:
        fix = "Look at the workers' logs and memory, or run without a scheduler"
        raise NoSolutionError("a task killed every worker that tried it", fix=fix) from error
    except (CancelledError, ClosedClientError, CommClosedError) as error:
        raise _scheduler_lost() from error


def _scheduler_lost() -> NoSolutionError:
    fix = "Start it again and repeat the run; a response store keeps the finished work"
    return NoSolutionError("the connection to the Dask scheduler was lost", fix=fix)


def _packed(value: Any) -> bytes:
    """As bytes, work passes through the scheduler unopened, so only workers import its modules."""
    import cloudpickle

    try:
        return cloudpickle.dumps(value)
    except (TypeError, pickle.PicklingError) as error:
        fix = "Open files, locks and connections inside the function, not around it"
        raise InputError(f"the work cannot be sent to the cluster ({error})", fix=fix) from error


def _run_packed(work: bytes, item: bytes) -> Any:
    try:
        function = pickle.loads(work)
    except (ImportError, AttributeError) as error:
        fix = "Install that module on every worker, or define the function in the script you run"
        problem = f"a worker cannot load the work ({error})"
        raise InputError(problem, place="scheduler", fix=fix) from None
    return function(pickle.loads(item))
