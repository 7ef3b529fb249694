"""The 2017 act under Tax-Calculator: tracing beside plain bisection, and whole runs."""

import os
import tempfile

import numpy as np
from harness import Measurement, fresh_process

from taxwright.calculators import trace_budgets
from taxwright.calculators.tracing.tracer import FIRST_PROBES, REACH
from taxwright.studies import prepare

EARNERS, TEST_POINTS = 2000, 100
# Bisection stops where a midpoint is this near its chord, or an interval this narrow.
DOLLARS = 0.05


def bisected(evaluate, observed):
    """Each earner's points, from halving every interval whose middle is off its chord."""
    owner = np.repeat(np.arange(len(observed)), len(FIRST_PROBES))
    z = np.outer(observed, FIRST_PROBES).ravel()
    x = evaluate(owner, z)
    points, left = [(owner, z, x)], np.flatnonzero(np.diff(owner) == 0)
    owner, low, high, x_low, x_high = owner[left], z[left], z[left + 1], x[left], x[left + 1]
    while len(owner):
        z = (low + high) / 2
        x = evaluate(owner, z)
        points.append((owner, z, x))
        bent = (np.abs(x - (x_low + x_high) / 2) > DOLLARS) & (high - low > DOLLARS)
        halves = ((owner, owner), (low, z), (z, high), (x_low, x), (x, x_high))
        owner, low, high, x_low, x_high = (np.append(a[bent], b[bent]) for a, b in halves)
    return *map(np.concatenate, zip(*points, strict=True)), len(points)


def tracing():
    records = prepare("reform-2017-act").problem.records
    law, rng = records.laws.law("old"), np.random.default_rng(0)
    rows = np.sort(rng.choice(np.flatnonzero(law.observed.first > 0), EARNERS, replace=False))
    observed, calculation = law.observed.take(rows), law.calculation(rows)

    def evaluate(owner, z):
        return calculation(owner, observed.take(owner).with_own(False, z)).net_income

    (traced,) = trace_budgets(law, rows, observed.first)
    owner, z, x, _ = bisected(evaluate, observed.first)
    plain = {"baseline_name": "plain bisection"}
    counts = traced.trace.evaluations
    name = "evaluations an earner and law"
    yield Measurement(name, counts.mean(), "", 60, baseline=len(z) / EARNERS, **plain)
    most = np.bincount(owner).max()
    yield Measurement("the most for any earner", counts.max(), "", baseline=most, **plain)
    order = np.lexsort((z, owner))
    own = np.split(np.c_[z, x][order], np.cumsum(np.bincount(owner))[:-1])
    for low, high in ((0.5, 1.5), (0, REACH)):
        grid = observed.first[:, None] * rng.uniform(low, high, (EARNERS, TEST_POINTS))
        true = evaluate(np.repeat(np.arange(EARNERS), TEST_POINTS), grid.ravel())
        halved = np.ravel([np.interp(at, *points.T) for at, points in zip(grid, own, strict=True)])
        ours, theirs = (
            100 * np.mean(np.abs(found - true) < 0.15)
            for found in (traced.budgets.net_income(grid).ravel(), halved)
        )
        name = f"points within 15 cents, from {low:g} to {high:g} times observed earnings"
        yield Measurement(name, ours, "%", baseline=theirs, **plain)


def run(cache, *settings, **environment):
    options = [word for setting in settings for word in ("--set", setting)]
    command = "-m", "taxwright", "run", "reform-2017-act", "--no-report", *options
    return fresh_process(*command, environment={"TAXWRIGHT_CACHE": cache, **environment})


def measure():
    os.environ["TAXWRIGHT_CACHE_MB"] = "0"
    yield from tracing()
    del os.environ["TAXWRIGHT_CACHE_MB"]
    with tempfile.TemporaryDirectory() as warm, tempfile.TemporaryDirectory() as cache:
        run(warm, "calculator.sample=100")  # so that nothing below compiles
        first = run(cache)
        yield Measurement("the 2017 act, with 10,000 responding households", first.seconds, "s", 30)
        again = run(cache, "supply.compensated_elasticity=0.5")
        yield Measurement(
            "again, with another elasticity",
            again.seconds,
            "s",
            at_most=6,
            baseline=first.seconds,
            baseline_name="with an empty cache",
        )
        whole = run(warm, "calculator.sample=1000000")
        yield Measurement("every one of the 280,005 records", whole.seconds, "s", 600)
        yield Measurement("its peak memory", whole.megabytes, "MB", 4000)
