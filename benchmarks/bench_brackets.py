"""`brackets` with seven rates and 10,000 households, under each form of labor supply."""

import numpy as np
from harness import Measurement, best_seconds, fresh_process

import taxwright
from taxwright.reform import evaluate
from taxwright.studies.runner import prepare

VARIANTS = {
    "rates may not fall": [],
    "any rates and a grant": ["progressive=false", "grant=true"],
    "at most 3% lose": ["max_losers=0.03"],
}
CONSTANT = {"supply": {"form": "constant", "compensated_elasticity": 0.25, "income_effect": -0.05}}


def one_candidate(name, overrides):
    setting = prepare("brackets-us", overrides).problem
    people, rates = setting.population, np.linspace(0.05, 0.45, 7)
    batch, new = np.tile(rates, (20, 1)), setting.space.schedules(rates)
    ours = best_seconds(lambda: setting.score(batch)) / 20
    whole = best_seconds(
        lambda: evaluate(people.households, people.old, new, people.supply, draws=16)
    )
    return Measurement(
        name, 1e3 * ours, "ms", baseline=1e3 * whole, baseline_name="a whole reform evaluation"
    )


def measure():
    yield one_candidate("one candidate, with the old schedule's work kept", {})
    for name, changes in VARIANTS.items():
        options = [word for change in changes for word in ("--set", change)]
        run = fresh_process("-m", "taxwright", "run", "brackets-us", "--no-report", *options)
        yield Measurement(f"7 rates × 10,000 households × 16 draws, {name}", run.seconds, "s", 60)
        yield Measurement("its peak memory", run.megabytes, "MB", at_most=1000)
    yield one_candidate("one candidate under constant elasticity", CONSTANT)
    yield Measurement(
        "7 rates × 10,000 households under constant elasticity, in a running process",
        best_seconds(lambda: taxwright.run("brackets-us", CONSTANT)),
        "s",
        at_most=3,
    )
    moving = {**CONSTANT, "optimize_thresholds": True}
    seconds = best_seconds(lambda: taxwright.run("brackets-us", moving), repeats=1)
    yield Measurement("the same, with six thresholds searched too", seconds, "s")
    seconds = best_seconds(lambda: taxwright.run("brackets-families"), repeats=2)
    yield Measurement("`brackets-families`: partners, participation and a grant", seconds, "s")
