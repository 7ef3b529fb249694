"""A real scheduler and worker processes, on loopback only."""

import os
import subprocess
import sys


def command(role, first=""):
    return [sys.executable, "-c", f"{first}\nfrom distributed.cli.dask_{role} import main\nmain()"]


class Cluster:
    def __init__(self):
        from distributed import Client, LocalCluster

        self._scheduler = LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
        self.address = self._scheduler.scheduler_address
        self.client = Client(self.address, set_as_default=False)
        self.workers = {}

    def staff(self, count, first=""):
        """Start workers until `count` are alive. No nanny restarts one that is killed.

        Each runs the code `first` before it starts.
        """
        while len(self.workers) < count:
            options = [
                "--host=127.0.0.1",
                "--nthreads=1",
                "--no-nanny",
                "--no-dashboard",
                "--dashboard-address=127.0.0.1:0",
            ]
            worker = subprocess.Popen(
                [*command("worker", first), self.address, *options],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                stderr=subprocess.DEVNULL,
            )
            self.workers[worker.pid] = worker
        if count:
            self.client.wait_for_workers(count, timeout=120)
        return self

    def managed_by(self, kind):
        """Tell the scheduler that a cluster manager of this kind started it."""
        self._scheduler._cluster_info["type"] = kind
        self.client.set_metadata(["cluster-manager-info", "type"], kind)

    def kill(self, pid):
        worker = self.workers.pop(pid)
        worker.kill()
        worker.wait()

    def tasks_done(self):
        """By the process id of each worker."""
        return dict(
            self.client.run(
                lambda dask_worker: (os.getpid(), dask_worker.state.executed_count)
            ).values()
        )

    def close(self):
        self.client.close()
        for pid in list(self.workers):
            self.kill(pid)
        self._scheduler.close()
