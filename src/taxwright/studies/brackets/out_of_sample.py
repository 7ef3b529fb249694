"""The optimum on draws that the search has not seen, so that its luck is not counted as a gain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.tasks import map_tasks
from taxwright.core.welfare import Crra
from taxwright.reform import Baseline, Candidates, ScheduleLaw, Scorer, reseeded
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
    keys, candidate = setting.keys, setting.space.candidates(policy[None])
    baseline, seeds = setting.baseline(keys.seed), range(keys.seed + 1, keys.seed + 1 + OTHER_SEEDS)
    if not is_random(baseline):
        gain, revenue = _changes(setting.scorer, candidate, setting.welfare)
        return OutOfSample(gain, 0.0, revenue, 0.0)
    # The baseline holds its budgets by now, so the law need not be sent to workers.
    shared = (
        replace(baseline, law=ScheduleLaw({}, "old")),
        bool(keys.surtax),
        candidate,
        setting.welfare,
    )
    changes = list(
        map_tasks(_with_seed, shared, seeds, label="Checking out of sample", threaded=True)
    )
    # Measured from the first, equal results have a spread of exactly zero.
    error = np.std(np.subtract(changes, changes[0]), axis=0, ddof=1) / np.sqrt(OTHER_SEEDS)
    return OutOfSample(*np.column_stack([np.mean(changes, axis=0), error]).ravel().tolist())


def is_random(baseline: Baseline) -> bool:
    return bool(baseline.plans[0].scales.any() or baseline.supply.uncertain)


def _with_seed(shared: tuple[Baseline, bool, Candidates, Crra], seed: int) -> tuple[float, float]:
    baseline, on_top, candidate, welfare = shared
    scorer = Scorer(reseeded(baseline, draws=baseline.draws, seed=seed), on_top)
    return _changes(scorer, candidate, welfare)


def _changes(scorer: Scorer, candidate: Candidates, welfare: Crra) -> tuple[float, float]:
    """In welfare and in revenue."""
    scored = scorer.score(candidate, welfare, with_ev=False)
    gain = scored.welfare.item() - scorer.old_welfare(welfare)
    return gain, scored.revenue.item() - scorer.old_revenue
