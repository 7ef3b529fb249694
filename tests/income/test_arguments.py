"""Arguments of the wrong kind are refused with the way to make the right one."""

import pytest

from taxwright import InputError, Schedule, income

SKILLS = income.lognormal_skills(45_000, 0.75, points=31)
BRACKETS = Schedule([0], [0.2])


@pytest.fixture(scope="module")
def flat():
    return income.evaluate(income.Economy(SKILLS, [0.25], 1, "crra"), income.flat_tax(0.3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (income.tail_limit, "no Pareto tail"),
        (lambda flat: income.evaluate(flat.economy, BRACKETS), "tax: a Schedule.*smoothed_tax"),
        (lambda flat: income.reform_effect(flat, BRACKETS), "change: a Schedule.*smoothed_tax"),
        (lambda flat: flat.choices(40_000, population=0.5), "population: 0.5 is not whole"),
        (lambda _: income.implied_skills([9000], [0.25], BRACKETS), "current: .*smoothed_tax"),
        (lambda _: income.Economy([9000, 20_000], [0.25], 0), "skills: a list.*sampled_skills"),
        (lambda _: income.calibrate_aversion(SKILLS, [0.25], "utilitarian"), "has no aversion"),
        (lambda _: income.with_nonworkers(income.discrete_skills([1, 2]), 0.1), "skill of zero"),
    ],
)
def test_refusals(flat, call, message):
    with pytest.raises(InputError, match=message):
        call(flat)
