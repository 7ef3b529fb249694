"""The keys `income` and `compare`: the same households under other weights and aversions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from taxwright.core.errors import InputError, check_limit
from taxwright.core.formatting import percent
from taxwright.readers import Default
from taxwright.sales import INCOME_RANGE, MAX_AVERSION, Economy, Households, paper_households
from taxwright.sales.calibration import IncomeDistribution, weights_following
from taxwright.studies.inputs import Inputs
from taxwright.studies.keys import Keys
from taxwright.studies.sales.calibration import (
    DistributionKeys,
    IncomeKeys,
    check_coverage,
    read_distribution,
)

BASELINE = "baseline"
WORST_CASE = "worst_case"
LEAST_REGRET = "least_regret"
MAX_VARIANTS = 12


class VariantKeys(Keys):
    inequality_aversion: Annotated[float | None, Default("the scenario's")] = Field(
        default=None,
        ge=0,
        le=MAX_AVERSION,
        description="This case's inequality aversion, from 0 to 100.",
    )
    income: Annotated[DistributionKeys | None, Default("the scenario's")] = Field(
        default=None,
        title="Income distribution",
        description="This case's distribution of income, given or fitted. It re-weights the same"
        " households.",
    )


def laid_out(elasticity: tuple[float, float], keys: IncomeKeys) -> Households:
    """The paper's sequence of households, stretched over `range`, and not yet weighted."""
    people = paper_households(elasticity, keys.households)
    stretch = (keys.range[1] - keys.range[0]) / (INCOME_RANGE[1] - INCOME_RANGE[0])
    income = people.income * stretch + (keys.range[0] - INCOME_RANGE[0] * stretch)
    return Households(income, people.elasticity)


def reweighted(
    people: Households, distribution: IncomeDistribution, even: bool, inputs: Inputs, key: str
) -> Households:
    """Incomes laid out evenly take the density as their weight; a sample's are spaced anyhow."""
    incomes = people.income[people.weight > 0] if not even else people.income
    check_coverage(distribution, (incomes.min(), incomes.max()), inputs, key)
    if even:
        weight = distribution.density(people.income)
    else:
        weight = weights_following(distribution, people.income, people.weight)
        inputs.note(key, "The households were re-weighted so that their incomes follow it.")
    if weight.max() > 0.2 * weight.sum():
        inputs.warn(
            f"Under {key}, one household carries {percent(weight.max() / weight.sum(), 0)} of the "
            "weight. Give more households, or narrow the range of incomes."
        )
    return Households(people.income, people.elasticity, weight)


def read_variants(
    given: Mapping[str, VariantKeys], economy: Economy, even: bool, inputs: Inputs
) -> dict[str, Economy]:
    """The scenario's own economy first, then each of `compare`, all with the same goods."""
    check_limit("cases", len(given), MAX_VARIANTS, place="key compare", fix="Compare fewer")
    variants = {BASELINE: economy}
    for name, keys in given.items():
        key = f"compare.{name}"
        if name in (BASELINE, WORST_CASE, LEAST_REGRET):
            problem = "this name is taken in the results"
            raise InputError(problem, place=f"key {key}", fix="Choose another")
        if keys.income is None and keys.inequality_aversion is None:
            fix = "Give it an income distribution or an inequality_aversion"
            raise InputError("this case changes nothing", place=f"key {key}", fix=fix)
        variant = economy
        if keys.inequality_aversion is not None:
            variant = replace(variant, inequality_aversion=keys.inequality_aversion)
        if keys.income is not None:
            key = f"{key}.income"
            distribution = read_distribution(keys.income, inputs, key).distribution
            people = reweighted(economy.households, distribution, even, inputs, key)
            variant = replace(variant, households=people)
        variants[name] = variant
    return variants
