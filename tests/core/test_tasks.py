"""Tasks: order, bounded memory, and what users are told when a cluster fails them."""

import subprocess
import sys
import threading
import time
import types

import pytest

from taxwright import InputError, NoSolutionError
from taxwright.core import cluster as dask_cluster
from taxwright.core.tasks import map_tasks, reporting_to, running_on


def doubled(items):
    return map_tasks(lambda factor, item: factor * item, 2, items, label="Doubling")


def test_threads_keep_the_order_and_run_only_a_little_ahead(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    started, heard = [], []

    def slow_at_first(_, item):
        started.append(item)
        time.sleep(0.05 * (item == 0))
        return item

    with reporting_to(lambda *step: heard.append(step)):
        for place, item in enumerate(map_tasks(slow_at_first, None, range(40), label="Counting")):
            assert item == place
            assert len(started) <= place + 7
    assert heard == [("Counting", done, 40) for done in range(41)]


def test_without_a_scheduler_dask_is_not_imported(tmp_path):
    code = """
import sys
from taxwright import search
search.explore(lambda h, p: (h + p.T, h * p.T), [1, 2], 0, 1, store="responses")
assert not {"dask", "distributed", "cloudpickle"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"), running_on("an address"):
        pass


@pytest.mark.parametrize("scheduler", [8786, " "])
def test_what_is_no_scheduler_is_refused(scheduler):
    with pytest.raises(InputError, match="cannot run tasks"), running_on(scheduler):
        pass


def test_a_tasks_own_error_arrives_whole(cluster):
    def refuses(_, item):
        raise InputError("too low", place=f"row {item}", fix="Raise it")

    with running_on(cluster.client), pytest.raises(InputError, match=r"row 0: too low\. Raise it"):
        list(map_tasks(refuses, None, range(3), label=""))


def test_work_that_cannot_travel_is_explained(cluster, monkeypatch):
    module = types.ModuleType("only_on_this_machine")
    exec("def work(shared, item): return item", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    with running_on(cluster.client):
        with pytest.raises(InputError, match=r"only_on_this_machine.*on every worker"):
            list(map_tasks(module.work, None, [1], label=""))
        with pytest.raises(InputError, match="cannot be sent"):
            list(map_tasks(max, threading.Lock(), [1], label=""))


def test_a_worker_of_another_release_is_refused():
    with pytest.raises(InputError, match="same release"):
        dask_cluster._run_packed("0.0.1", b"", b"")


def test_a_cluster_without_workers_and_then_without_a_scheduler(empty_cluster, monkeypatch):
    monkeypatch.setattr(dask_cluster, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(dask_cluster, "SECONDS_WITHOUT_WORKERS", 0.2)
    with running_on(empty_cluster.address):
        with pytest.raises(NoSolutionError, match=r"no workers.*dask worker tcp://127\.0\.0\.1"):
            list(doubled([1, 2]))
        monkeypatch.setattr(dask_cluster, "POLL_SECONDS", 1.0)
        empty_cluster.close()
        with pytest.raises(NoSolutionError, match=r"connection .* was lost"):
            list(doubled([1, 2]))
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 0.3)
    with (
        pytest.raises(InputError, match="no Dask scheduler answers"),
        running_on(empty_cluster.address),
    ):
        pass
    with pytest.raises(InputError, match="client is closed"), running_on(empty_cluster.client):
        pass
