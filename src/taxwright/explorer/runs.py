"""Scenarios solved one at a time beside the server, each giving way once nobody waits for it."""

import math
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from queue import SimpleQueue
from typing import Any

from numba.core import event

from taxwright.core.errors import InputError, TaxwrightError
from taxwright.core.tasks import reporting_to
from taxwright.explorer.readings import describe_inputs
from taxwright.explorer.views import describe_error, describe_result
from taxwright.readers import PermittedFile, confined_to
from taxwright.report import Result
from taxwright.studies import Memory, prepare

MOST_RESULTS, MOST_PINNED = 4, 4  # enough for a few open tabs
PROGRESS_SECONDS = 0.2
COMPILING = "Compiling the model, which only a first run does"


class _Superseded(BaseException):
    """Not an `Exception`, so that no solver takes it for a failed step and goes on."""


@dataclass(frozen=True)
class Run:
    """A result with what gives it again: its keys, and the `version` of each file that it read."""

    scenario: str
    keys: dict[str, Any]
    files: dict[str, tuple[PermittedFile, tuple[int, int] | None]]
    result: Result


@dataclass
class Job:
    """`send` takes each message for the page, and then None."""

    scenario: str
    keys: dict[str, Any]
    files: Mapping[str, PermittedFile]
    pinned: Run | None
    send: Callable[[dict[str, Any] | None], None]
    wanted: bool = True
    told: float = -math.inf  # when progress was last sent

    def progress(self, label: str, done: int = 0, total: int = 0) -> None:
        """Give up if the page no longer waits. Solvers report thousands of steps a second."""
        if not self.wanted:
            raise _Superseded
        if not total or time.monotonic() - self.told > PROGRESS_SECONDS:
            self.tell(label, done, total)

    def tell(self, label: str, done: int = 0, total: int = 0) -> None:
        self.told = time.monotonic() if total else -math.inf
        self.send({"progress": {"label": label, "done": done, "total": total}})


class _Compiling(event.Listener):
    def __init__(self, job: Job) -> None:
        self._job = job

    def on_start(self, _: event.Event) -> None:
        self._job.tell(COMPILING)

    def on_end(self, _: event.Event) -> None:
        pass


class Runner:
    def __init__(self) -> None:
        self._jobs: SimpleQueue[Job] = SimpleQueue()
        self._memory, self._numbers, self._lock = Memory(), count(1), threading.Lock()
        self._recent: dict[int, Run] = {}
        self._pinned: dict[int, Run] = {}
        self._loaded: set[str] = set()
        self._current: Job | None = None
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, job: Job) -> None:
        self._jobs.put(job)

    def close(self) -> None:
        if job := self._current:
            job.wanted = False

    def find(self, number: int) -> Run:
        if run := self._recent.get(number) or self._pinned.get(number):
            return run
        raise InputError("that result is no longer kept", fix="Unpin it, or change a setting")

    def pin(self, number: int) -> None:
        self._keep(self._pinned, number, self.find(number), MOST_PINNED)

    def _keep(self, runs: dict[int, Run], number: int, run: Run, most: int) -> None:
        with self._lock:
            runs[number] = run
            if len(runs) > most:
                del runs[next(iter(runs))]

    def _work(self) -> None:
        while True:
            job = self._current = self._jobs.get()
            try:
                with event.install_listener("numba:compile", _Compiling(job)):
                    job.send({"result": self._solve(job)})
            except _Superseded:
                pass
            except BaseException as error:  # The next job must run whatever became of this one.
                if not isinstance(error, TaxwrightError) and job.wanted:
                    traceback.print_exc()
                job.send({"error": describe_error(error)})
            job.send(None)

    def _solve(self, job: Job) -> dict[str, Any]:
        model = str(job.keys.get("model"))
        first = model not in self._loaded
        job.progress("Loading the model; a first run also compiles it" if first else "Working")
        with confined_to(job.files) as confined, self._memory.in_use(), reporting_to(job.progress):
            try:
                prepared = prepare(job.keys)
            except InputError:
                job.send({"inputs": describe_inputs(self._memory.inputs, None)})
                raise
            resolved = prepared.provenance()["scenario"]
            job.send({"inputs": describe_inputs(prepared.inputs, resolved)})
            if not first:
                job.progress("Solving")
            result = replace(prepared.result(), solution=None)
        self._loaded.add(model)
        job.progress("Drawing")
        keys = {key: value for key, value in job.keys.items() if key not in prepared.inputs.unused}
        files = {name: (job.files[name], version) for name, version in confined.used.items()}
        number = next(self._numbers)
        self._keep(self._recent, number, Run(job.scenario, keys, files, result), MOST_RESULTS)
        return describe_result(number, result, job.pinned.result if job.pinned else None)
