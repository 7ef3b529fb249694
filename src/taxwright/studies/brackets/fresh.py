"""The optimum on draws that the search has not seen, so that its luck is not counted as a gain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.tasks import track
from taxwright.reform.design import Scorer
from taxwright.studies.brackets.setting import Setting

FRESH_SEEDS = 8


class Fresh(NamedTuple):
    """Changes from the old schedule: means over the fresh seeds, with their standard errors."""

    welfare_gain: float
    welfare_gain_standard_error: float
    revenue_change: float
    revenue_change_standard_error: float


def on_fresh_draws(setting: Setting, policy: Floats) -> Fresh:
    """Score the policy with each of the seeds that follow the search's."""
    population, changes = setting.population, []
    seeds = range(setting.keys.seed + 1, setting.keys.seed + 1 + FRESH_SEEDS)
    for seed in track(seeds, "Checking on fresh draws", FRESH_SEEDS):
        scorer = Scorer(
            population.households,
            population.old,
            setting.templates,
            population.supply,
            draws=setting.scorer.draws,
            seed=seed,
        )
        outcome = replace(setting, scorer=scorer).outcome(policy)
        gain = scorer.welfare(outcome, setting.welfare) - scorer.old_welfare(setting.welfare)
        changes.append((gain, outcome.revenue - scorer.old_revenue))
    # Measured from the first, equal results have a spread of exactly zero.
    error = np.std(np.subtract(changes, changes[0]), axis=0, ddof=1) / np.sqrt(FRESH_SEEDS)
    return Fresh(*np.column_stack([np.mean(changes, axis=0), error]).ravel().tolist())
