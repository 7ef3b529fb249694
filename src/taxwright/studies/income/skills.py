"""A scenario's sources of skills, as populations on a grid of any size."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from taxwright import income
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, listing
from taxwright.core.formatting import number, percent
from taxwright.readers import Column
from taxwright.studies.income.earnings import Sample, read_earnings
from taxwright.studies.income.keys import IncomeKeys, LognormalKeys, SkillKeys
from taxwright.studies.inputs import Inputs

ILLUSTRATIVE_COUPLES = LognormalKeys(median=[45_000, 60_000], log_sd=[0.75, 0.70], correlation=0.25)
# Past this share of the sample outside the range, the user hears of it as a warning.
OUTSIDE_SHARE = 0.05


@dataclass(frozen=True)
class Source:
    """The skills at the scenario's `key`: a `sample` of earnings, or else a function `build`."""

    key: str
    keys: SkillKeys
    share: float
    elasticities: list[float]
    sample: Sample | None = None
    build: Callable[..., income.Types] | None = None

    def types(self, implied: Sample | None, points: int | None = None) -> income.Types:
        """`implied` is the sample with skills in place of earnings."""
        given = self.keys
        grid: dict[str, Any] = {"points": points or given.points}
        if given.range is not None:
            grid["range"] = given.range
        if given.pareto:
            grid["pareto"] = income.ParetoTail(given.pareto.index, given.pareto.start)
        if implied is not None:
            skills = income.sampled_types(
                implied.earnings, implied.weight, bandwidth=given.bandwidth, **grid
            )
        else:
            assert self.build is not None
            skills = self.build(**grid)
        if given.nonworkers is None:
            return skills
        return income.with_nonworkers(skills.grids[0], given.nonworkers)


def read_source(
    key: str,
    given: SkillKeys,
    share: float,
    elasticities: list[float],
    keys: IncomeKeys,
    inputs: Inputs,
) -> Source:
    source = partial(Source, key, given, share, elasticities)
    if given.data is not None:
        return source(read_earnings(key, given, keys.names, inputs))
    if given.table is not None:
        return source(build=_from_table(key, given, keys.names, inputs))
    if given.lognormal is None:
        if len(keys.names) != 2 or keys.populations:
            fix = "Give `lognormal`, `data` or `table`"
            raise InputError("it has no source of skills", place=f"key {key}", fix=fix)
        inputs.warn(
            "The scenario gives no skills, so the couples are illustrative: lognormal, with "
            "medians of 45,000 and 60,000, log standard deviations of 0.75 and 0.70, and a "
            "correlation of 0.25."
        )
    shape = given.lognormal or ILLUSTRATIVE_COUPLES
    return source(
        build=partial(income.lognormal_skills, shape.median, shape.log_sd, shape.correlation)
    )


def _from_table(
    key: str, given: SkillKeys, names: list[str], inputs: Inputs
) -> Callable[..., income.Types]:
    assert given.table is not None
    skills = [
        Column(f"skill_{name}", aliases=[name, f"skill_{i}"]) for i, name in enumerate(names, 1)
    ]
    if len(names) == 1:
        skills = [Column("skill", aliases=[f"skill_{names[0]}"])]
    amounts = [Column(name, required=False, minimum=0) for name in ("density", "weight")]
    table = inputs.table(f"{key}.table", given.table, skills + amounts)
    for column in skills:
        table.refuse(
            table.frame[column.name] < 0, column.name, "it is negative", "Give positive skills"
        )
    rows = table.frame[[column.name for column in skills]].to_numpy(float)
    if "density" in table.frame:
        if "weight" in table.frame:
            inputs.warn(f"{table.label} has `density` and `weight`. Only the density is used.")
        able = rows.all(axis=1)
        if not able.all():
            inputs.note(f"{key}.table", "A skill of zero is left out, because the grid is in logs.")
        return partial(income.tabulated_skills, rows[able], table.frame.density[able])
    if "weight" not in table.frame:
        fix = "Give a column `density` or, for discrete types, `weight`"
        raise InputError("it says nothing of how common each skill is", place=table.label, fix=fix)
    if idle := [
        k for k in ("range", "points", "pareto", "nonworkers") if getattr(given, k) is not None
    ]:
        problem = (
            f"a `table` with `weight` lists every type, so it does not go with {listing(idle)}"
        )
        fix = "Remove them; a non-worker is a row with a skill of zero"
        raise InputError(problem, place=f"key {key}", fix=fix)
    types = income.discrete_skills(rows, table.frame.weight)
    inputs.note(f"{key}.table", f"It is a finite economy of {len(types.weight):,} distinct types.")
    return lambda **_: types


def describe_estimate(
    source: Source, implied: Sample, skills: income.Types, under: str, inputs: Inputs
) -> None:
    """Say how a density was estimated, and what it leaves out."""
    assert source.sample is not None
    key, sample, grid = source.key, implied.earnings, skills.grids[0]
    full, widths = sample.all(axis=1), source.keys.bandwidth
    bandwidth: Floats = (
        income.kernel_bandwidth(sample[full], implied.weight[full])
        if widths is None
        else np.array(widths)
    )
    inputs.note(
        f"{key}.data",
        f"Skills are inferred from earnings under {under}, and smoothed with a bandwidth in logs "
        f"of {' and '.join(number(width, 3) for width in bandwidth.ravel())}.",
    )
    if (bandwidth < np.array([axis.log_step for axis in grid.axes]) / 2).any():
        inputs.warn(
            "The bandwidth is under half a step of the grid, so the grid misses part of the "
            f"density. Raise `{key}.points` or `{key}.bandwidth`."
        )
    outside = ((sample > 0) & ((sample < grid.nodes[0]) | (sample > grid.nodes[-1]))).any(axis=1)
    weight, earnings = source.sample.weight, source.sample.earnings.sum(axis=1)
    share, earned = (
        np.average(outside, weights=weight),
        np.average(outside, weights=weight * earnings),
    )
    sentence = (
        f"{outside.sum():,} households, {percent(share)} of the population with {percent(earned)} "
        "of its earnings, have a skill outside the range, where the density is cut off."
    )
    if outside.any():
        inputs.note(f"{key}.data", sentence)
    if max(share, earned / 2) > OUTSIDE_SHARE:
        inputs.warn(f"{sentence} Widen `{key}.range`, or add `{key}.pareto` for the top.")
