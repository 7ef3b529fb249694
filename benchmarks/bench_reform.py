"""`reform` at the size of Fullerton and Gan's third example, and on a million households."""

import numpy as np
from harness import Measurement, best_seconds, fresh_process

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
    yield Measurement("speed against vectorised NumPy", baseline / seconds, "×", at_least=10)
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
