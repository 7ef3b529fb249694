"""Tasks: order, bounded memory, and what users are told when a cluster fails them."""

import json
import subprocess
import sys
import threading
import time
import types

import pytest
from local_cluster import command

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


NO_TAXWRIGHT = "import sys; sys.modules['taxwright'] = None"
OTHER_DASK = """
import distributed.versions as v
real = v.get_package_info
v.get_package_info = lambda names: {**real(names), "distributed": "2020.12.0"}
"""
OTHER_RELEASE = "import taxwright.version; taxwright.version.__version__ = '0.0.1'"


@pytest.mark.parametrize(
    ("software", "named"),
    [
        (NO_TAXWRIGHT, "no Taxwright"),
        (OTHER_DASK, "Dask 2020.12"),
        (OTHER_RELEASE, "Taxwright 0.0"),
    ],
    ids=["no Taxwright", "another Dask", "another release"],
)
def test_a_late_worker_with_other_software_is_refused(empty_cluster, software, named):
    joining = threading.Thread(target=empty_cluster.staff, args=(1, software))
    with running_on(empty_cluster.client):
        joining.start()
        with pytest.raises(InputError, match=f"the worker at tcp://127.* has {named}"):
            list(doubled([1, 2]))
    joining.join()


def test_a_scheduler_without_taxwright_is_refused(tmp_path):
    file = tmp_path / "scheduler.json"
    options = ["--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    start = [*command("scheduler", NO_TAXWRIGHT), *options, f"--scheduler-file={file}"]
    with subprocess.Popen(start, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while scheduler.poll() is None and not (file.exists() and file.stat().st_size):
                time.sleep(0.1)
            address = json.loads(file.read_bytes())["address"]
            with pytest.raises(InputError, match="scheduler has no Taxwright"), running_on(address):
                pass
        finally:
            scheduler.kill()


@pytest.mark.parametrize("manager", [None, "dask_jobqueue.slurm.SLURMCluster"])
def test_workers_in_a_queue_are_waited_for(empty_cluster, monkeypatch, manager):
    monkeypatch.setattr(dask_cluster, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(dask_cluster, "SECONDS_WITHOUT_WORKERS", 0.0)
    address = dask_cluster.Address(empty_cluster.address, None if manager else 120)
    if manager:
        empty_cluster.managed_by(manager)
    joining = threading.Thread(target=empty_cluster.staff, args=(1,))
    with running_on(address):
        joining.start()
        assert list(doubled([1, 2])) == [2, 4]
    joining.join()


def test_the_command_waits_as_long_as_it_is_told(empty_cluster, cli, tmp_path):
    options = ["--scheduler", empty_cluster.address, "--wait", "0", "--out", str(tmp_path)]
    done = cli("run", "sales-us", *options)
    assert (done.exit_code, "no workers for 0 s" in done.stderr) == (3, True)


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
