"""The simulation of a prepared reform."""

from taxwright.reform import Evaluation, evaluate
from taxwright.studies.reform.prepare import Reform


def evaluate_reform(reform: Reform) -> Evaluation:
    """The engine's result for a prepared scenario."""
    keys, population = reform.keys, reform.population
    return evaluate(
        population.households,
        population.old,
        reform.new,
        population.supply,
        draws=keys.draws,
        seed=keys.seed,
        cap_ev=keys.cap_ev,
    )
