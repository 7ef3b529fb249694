"""The optimum on draws that the search has not seen, so that its luck is not counted as a gain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.tasks import track
from taxwright.reform import Scorer, reseeded
from taxwright.studies.brackets.prepare import Setting

OTHER_SEEDS = 8


class OutOfSample(NamedTuple):
    """Changes from the old schedule: means over the other seeds, with their standard errors."""

    welfare_gain: float
    welfare_gain_standard_error: float
    revenue_change: float
    revenue_change_standard_error: float


def out_of_sample(setting: Setting, policy: Floats) -> OutOfSample:
    """Score the policy with each of the seeds that follow the search's."""
    population, changes = setting.population, []
    seeds = range(setting.keys.seed + 1, setting.keys.seed + 1 + OTHER_SEEDS)
    for seed in track(seeds, "Checking on out-of-sample draws", OTHER_SEEDS):
        baseline = reseeded(population.baseline, draws=setting.scorer.draws, seed=seed)
        scorer = Scorer(baseline, setting.templates)
        outcome = replace(setting, scorer=scorer).outcome(policy)
        gain = scorer.welfare(outcome, setting.welfare) - scorer.old_welfare(setting.welfare)
        changes.append((gain, outcome.revenue - scorer.old_revenue))
    # Measured from the first, equal results have a spread of exactly zero.
    error = np.std(np.subtract(changes, changes[0]), axis=0, ddof=1) / np.sqrt(OTHER_SEEDS)
    return OutOfSample(*np.column_stack([np.mean(changes, axis=0), error]).ravel().tolist())
