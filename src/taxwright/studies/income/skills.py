"""A scenario's sources of skills, as populations on a grid of any size."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from taxwright import income
from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, listing
from taxwright.core.formatting import counted, number, percent
from taxwright.readers import Column
from taxwright.studies.income.earnings import Sample, read_earnings
from taxwright.studies.income.keys import IncomeKeys, LognormalKeys, SkillKeys
from taxwright.studies.inputs import Inputs

ILLUSTRATIVE_COUPLES = LognormalKeys(median=[45_000, 60_000], log_sd=[0.75, 0.70], correlation=0.25)
# A warning comes past these shares of the sample's people, or twice them of its earnings: outside
# the range, and above a tail's given start.
OUTSIDE_SHARE, TAIL_SHARE = 0.05, 0.15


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
    _describe_ends(source, sample, grid, inputs)


def _describe_ends(source: Source, skills: Floats, grid: income.Types, inputs: Inputs) -> None:
    """Say how much of the data the range cuts off, and how much a Pareto tail replaces."""
    assert source.sample is not None
    key, pareto, weight = source.key, source.keys.pareto, source.sample.weight
    earnings = weight * source.sample.earnings.sum(axis=1)

    def shares(beyond: Mask) -> tuple[float, str]:
        """The larger of the share of people and half that of earnings, and both in words."""
        rows = beyond.any(axis=1)
        people, earned = (float(np.average(rows, weights=w)) for w in (weight, earnings))
        return max(people, earned / 2), (
            f"{counted(int(rows.sum()), 'household')}, {percent(people)} of the population with "
            f"{percent(earned)} of its earnings"
        )

    below, above = (skills > 0) & (skills < grid.nodes[0]), skills > grid.range_tops
    fates = {
        "below the range, where the density is cut off": below,
        "above the range, where "
        + ("the Pareto tail replaces the data" if pareto else "the density is cut off"): above,
    }
    account = " ".join(
        f"Skills lie {fate}, for {shares(beyond)[1]}."
        for fate, beyond in fates.items()
        if beyond.any()
    )
    if account:
        inputs.note(f"{key}.data", account)
    if shares(below | above)[0] > OUTSIDE_SHARE:
        low = _rounded(min(skills[skills > 0].min(), grid.nodes[0].min()), np.floor)
        high = _rounded(max(skills.max(), grid.range_tops.max()), np.ceil)
        inputs.warn(f"{account} To cover the data, write `{key}.range = [{low}, {high}]`.")
    if pareto and pareto.start is not None:
        share, who = shares(skills > np.asarray(pareto.start))
        sentence = f"The Pareto tail replaces the data from `{key}.pareto.start` up, for {who}."
        inputs.note(f"{key}.data", sentence)
        if share > TAIL_SHARE:
            inputs.warn(f"{sentence} Raise it, or leave it out to start at the 95th percentile.")


def _rounded(value: float, direction: Callable[[float], float]) -> str:
    """To two significant digits, as a scenario would have it."""
    unit = 10 ** (np.floor(np.log10(value)) - 1)
    return f"{direction(round(value / unit, 9)) * unit:.12g}"
