"""`reform` at the size of Fullerton and Gan's third example, and on a million budgets."""

from dataclasses import dataclass

import numpy as np
from harness import Measurement, best_seconds, fresh_process

from taxwright.core.budgets import Budgets
from taxwright.reform import Households, Schedule, Supply, evaluate

HOUSEHOLDS, DRAWS = 16_829, 2_500
OLD = Schedule([0, 7600, 51_450, 113_550, 169_050, 295_950], [0, 0.15, 0.28, 0.31, 0.36, 0.396])
NEW = Schedule(
    [0, 7600, 13_600, 51_450, 113_550, 169_050, 295_950], [0, 0.1, 0.15, 0.25, 0.28, 0.33, 0.35]
)
# Example 3's random terms, with a wage coefficient large enough that people change segment.
SUPPLY = Supply(
    wage_coefficient=23.5, income_coefficient=-0.00176, income_error_sd=1330, hours_error_sd=650
)


def population(count):
    """Wages and other incomes near those of the paper's Table 7."""
    random = np.random.default_rng(0)
    return Households(
        wage=random.lognormal(2.6, 0.6, count),
        hours=random.uniform(200, 2600, count),
        other_income=random.lognormal(10.65, 0.8, count),
    )


def simulate(count, draws):
    return evaluate(population(count), OLD, NEW, SUPPLY, draws=draws)


@dataclass(frozen=True)
class GivenBudgets:
    """A law that is known only by its budgets, as a traced one is."""

    each: Budgets

    def budgets(self, households, earners):
        return self.each

    def net_income(self, households, earnings, partners):
        return self.each.net_income(earnings)


def own_budgets(count, pieces=30):
    """Earners, and an old and a new budget for each: rates rise and fall, with a few cliffs.

    A budget is the starts, net incomes at zero and slopes of its lines, a row an earner.
    """
    random = np.random.default_rng(0)
    earnings = random.lognormal(10.5, 0.8, count)
    starts = np.sort(random.lognormal(10.5, 1.2, (count, pieces)), axis=1)
    starts[:, 0] = 0
    rates = np.linspace(0.1, 0.45, pieces) + random.normal(0, 0.05, (count, pieces))
    cliffs = 500.0 * (random.random((count, pieces - 1)) < 0.05)

    def budget(slopes, grant):
        steps = -np.diff(slopes, axis=1) * starts[:, 1:] - cliffs
        return starts, grant + np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1), slopes

    return earnings, budget(1 - rates, 3000), budget(1 - 1.15 * rates, 5000)


def as_law(starts, levels, slopes):
    lines = (part.ravel() for part in (starts, levels, slopes, -levels, 1 - slopes))
    return GivenBudgets(Budgets.from_lines(np.full(len(starts), starts.shape[1]), *lines))


def measure_constant(count=1_000_000, e=0.25, eta=-0.05):
    import numpy_constant

    earnings, *budgets = own_budgets(count)
    people, laws = Households(earnings=earnings), [as_law(*budget) for budget in budgets]
    supply, ours = Supply(form="constant", compensated_elasticity=e, income_effect=eta), {}
    seconds = best_seconds(lambda: ours.update(evaluate(people, *laws, supply).households))
    theirs = {}
    baseline = best_seconds(
        lambda: theirs.update(numpy_constant.outcomes(earnings, *budgets, e, eta)), repeats=1
    )
    name = f"{count:,} earners with 30 pieces each, constant elasticity"
    yield Measurement(name, seconds, "s", 3, baseline=baseline, baseline_name="vectorised NumPy")
    yield Measurement("speed against vectorised NumPy", baseline / seconds, "×", at_least=10)
    plain = ~theirs.pop("passed_over")
    gap = max(np.abs(ours[field] - values)[plain].max() for field, values in theirs.items())
    yield Measurement("largest gap in earnings, ev or cv", gap, "dollars", at_most=0.01)


def in_fresh_process(count, draws):
    return fresh_process("-c", f"import bench_reform; bench_reform.simulate({count}, {draws})")


def measure():
    import numpy_reform

    ours, theirs = {}, {}
    seconds = best_seconds(lambda: ours.update(simulate(HOUSEHOLDS, DRAWS).mean))
    baseline = best_seconds(
        lambda: theirs.update(numpy_reform.means(population(HOUSEHOLDS), OLD, NEW, SUPPLY, DRAWS)),
        repeats=1,
    )
    name = "16,829 households × 2,500 draws"
    yield Measurement(name, seconds, "s", 10, baseline=baseline, baseline_name="vectorised NumPy")
    yield Measurement("speed against vectorised NumPy", baseline / seconds, "×", at_least=20)
    gap = max(abs(ours[field] / value - 1) for field, value in theirs.items())
    yield Measurement("largest relative gap between the two's means", gap, "", at_most=1e-3)

    whole, few = in_fresh_process(HOUSEHOLDS, DRAWS), in_fresh_process(HOUSEHOLDS, 25)
    yield Measurement(f"{name}, with start-up", whole.seconds, "s", at_most=10)
    yield Measurement(
        "its peak memory", whole.megabytes, "MB", 500, None, few.megabytes, "25 draws"
    )
    yield Measurement(
        "peak memory, 1 household × 20 million draws",
        in_fresh_process(1, 20_000_000).megabytes,
        "MB",
        at_most=1.1 * few.megabytes,
    )
    million = in_fresh_process(1_000_000, 16)
    yield Measurement("1,000,000 households × 16 draws, with start-up", million.seconds, "s")
    yield Measurement("its peak memory", million.megabytes, "MB")
    yield from measure_constant()
