"""`brackets` with seven rates, 10,000 households and 16 draws: the bundled US example."""

import numpy as np
from harness import Measurement, best_seconds, fresh_process

from taxwright.reform import evaluate
from taxwright.studies.brackets.solve import policy_problem
from taxwright.studies.runner import prepare

VARIANTS = {
    "rates may not fall": [],
    "any rates and a grant": ["progressive=false", "grant=true"],
    "at most 3% lose": ["max_losers=0.03"],
}


def measure():
    setting = prepare("brackets-us").problem
    people, rates = setting.population, np.linspace(0.05, 0.45, 7)
    batch, new = np.tile(rates, (20, 1)), setting.schedules(rates)
    problem = policy_problem(setting)
    ours = best_seconds(lambda: problem.evaluate(batch)) / 20
    whole = best_seconds(
        lambda: evaluate(people.households, people.old, new, people.supply, draws=16)
    )
    yield Measurement(
        "one candidate, with the old schedule's work kept",
        1e3 * ours,
        "ms",
        baseline=1e3 * whole,
        baseline_name="a whole reform evaluation",
    )
    for name, changes in VARIANTS.items():
        options = [word for change in changes for word in ("--set", change)]
        run = fresh_process("-m", "taxwright", "run", "brackets-us", "--no-report", *options)
        yield Measurement(f"7 rates × 10,000 households × 16 draws, {name}", run.seconds, "s", 60)
        yield Measurement("its peak memory", run.megabytes, "MB", at_most=1000)
