"""A store of the paper's size, and two Dask workers against one. It needs 5 GB of free disk."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Measurement, fresh_process

from taxwright import sales, search

POLICIES = 57_786
MANUAL = Path(__file__).parents[1] / "docs/search.md"


def write(folder: str, policies: int = POLICIES) -> None:
    """Solve and write every pair, then read them back to add them up."""
    from taxwright.studies.sales.store_model import model_of

    economy = sales.paper_economy()
    people = economy.households
    households = np.column_stack([people.income, people.elasticity])
    rates = search.points(policies, np.zeros(8), np.ones(8))
    search.evaluate(model_of(economy), households, rates, weight=people.weight, store=folder)


def reweight(folder: str) -> None:
    """To the paper's gamma fit and another aversion; prints the error against the closed form."""
    store = search.Store(folder)
    income, elasticity = store.households.T
    weight = sales.IncomeDistribution("gamma", a=1.36, b=48_362).density(income)
    found = store.reweight(weight, inequality_aversion=3.5)
    economy = sales.Economy(
        sales.paper_economy().goods, sales.Households(income, elasticity, weight), 3.5
    )
    exact = sales.evaluate(economy, found.policies[::100]).welfare
    print(np.abs(found.welfare[::100] - exact).max() / exact.max())


def forget_cached_pages(folder: str) -> None:
    if sys.platform == "linux":
        for path in Path(folder).glob("shards/*"):
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def papers_store() -> Iterator[Measurement]:
    def run(call: str):
        return fresh_process("-c", f"import bench_store; bench_store.{call}")

    with tempfile.TemporaryDirectory() as folder:
        run(f"write({folder!r}, 10); bench_store.reweight({folder!r})")  # compiles
    with tempfile.TemporaryDirectory() as folder:
        written = run(f"write({folder!r})")
        forget_cached_pages(folder)
        read = run(f"reweight({folder!r})")
    paper = "the paper, on 96 processors"
    yield Measurement(
        "Store of 294.7 million pairs, written and added up",
        written.seconds,
        "s",
        at_most=60,
        baseline=29.5 * 3600,
        baseline_name=paper,
    )
    yield Measurement("Peak memory, writing", written.megabytes, "MB", at_most=1000)
    yield Measurement(
        "The same store re-weighted, from disk",
        read.seconds,
        "s",
        at_most=15,
        baseline=120.1,
        baseline_name=paper,
    )
    yield Measurement("Peak memory, re-weighting", read.megabytes, "MB", at_most=1000)
    yield Measurement(
        "Re-weighted welfare, relative error",
        float(read.output),
        "",
        at_most=1e-10,
        baseline_name="the closed form",
    )


def two_workers() -> Iterator[Measurement]:
    """On the manual's example of sales taxes with a labor choice."""
    from distributed import Client, LocalCluster

    example: dict = {"__name__": "__main__"}
    exec(
        re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[0],
        example,
    )
    households = search.points(2000, [8, 0.2, 1.5, 0], [80, 1.0, 3.0, 20_000])
    policies = search.points(4000, [0, 0, 0], [0.6, 0.6, 0.6])
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    seconds = {}
    for workers in (1, 2):
        with (
            LocalCluster(n_workers=workers, **options) as cluster,
            Client(cluster) as client,
            tempfile.TemporaryDirectory() as folder,
        ):
            search.evaluate(example["respond"], households, policies[:64], scheduler=client)
            start = time.perf_counter()
            search.evaluate(
                example["respond"], households, policies, store=folder, scheduler=client
            )
            seconds[workers] = time.perf_counter() - start
    yield Measurement(
        "8 million pairs with a labor choice, two workers",
        seconds[2],
        "s",
        baseline=seconds[1],
        baseline_name="one worker",
    )
    yield Measurement("Speed of two workers over one", seconds[1] / seconds[2], "×", at_least=1.6)


def measure() -> Iterator[Measurement]:
    yield from papers_store()
    yield from two_workers()
