"""A user's file of earnings, less the households that the calibration cannot use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError
from taxwright.core.formatting import counted, money, percent
from taxwright.income import MIN_HOUSEHOLDS, one_each
from taxwright.readers import WEIGHT, Column, Table
from taxwright.studies.income.keys import SkillKeys
from taxwright.studies.inputs import Inputs

NO = {"", "0", "0.0", "false", "no", "n", "f"}
YES = {"1", "1.0", "true", "yes", "y", "t"}
REASONS = {
    "zero_weight": "with zero weight",
    "not_positive": "with zero or negative earnings",
    "under_floor": "with earnings under the floor of {floor}",
    "top_coded": "with top-coded earnings",
}


@dataclass(frozen=True)
class Sample:
    """`dropped` counts households by the first reason that applies to them."""

    earnings: Floats
    weight: Floats
    dropped: dict[str, int]


def read_earnings(key: str, skills: SkillKeys, incomes: list[str], inputs: Inputs) -> Sample:
    assert skills.data is not None
    names, weight_name = skills.columns or incomes, skills.weight or WEIGHT.name
    if len({*names, weight_name, *skills.top_coded}) <= len(names) + len(skills.top_coded):
        fix = "Give `columns`, `weight` and `top_coded` different columns"
        raise InputError("one column is named twice", place=f"key {key}", fix=fix)
    columns = [Column(names[0], unit="money", gather="own")]
    columns += [Column(name, unit="money", partner_of=names[0]) for name in names[1:]]
    columns += [WEIGHT if skills.weight is None else Column(weight_name, minimum=0, gather="head")]
    columns += [Column(name, "text", blank_ok=True) for name in skills.top_coded]
    table = inputs.table(
        f"{key}.data", skills.data, columns, refine=partial(_flag_couples, skills.top_coded)
    )
    earnings = table.frame[names].to_numpy(float)
    weight = np.broadcast_to(np.asarray(table.frame.get(weight_name, 1.0), float), len(earnings))
    drops = not skills.keep_nonworkers
    unusable = {
        "zero_weight": weight == 0,
        "not_positive": (earnings <= 0).any(axis=1) & drops,
        "under_floor": (earnings < skills.floor).any(axis=1) & drops,
        "top_coded": _top_coded(skills, table, earnings),
    }
    kept, dropped = np.ones(len(earnings), dtype=bool), {}
    for reason, mask in unusable.items():
        dropped[reason] = int((kept & mask).sum())
        kept &= ~mask
    _account(f"{key}.data", skills, table, kept, dropped, len(names), inputs)
    if skills.keep_nonworkers:
        earnings = np.where(earnings < skills.floor, 0.0, earnings)
        shares = np.average(earnings[kept] == 0, axis=0, weights=weight[kept])
        idle = ", ".join(
            f"{percent(s)} for {name}" for s, name in zip(shares, incomes, strict=True)
        )
        inputs.note(f"{key}.data", f"Earnings under the floor count as no skill: {idle}.")
    return Sample(earnings[kept], weight[kept] / weight.max(), dropped)


def _flag_couples(names: Sequence[str], table: Table) -> Table:
    """Where rows are persons, a household is top-coded if any income that is read of it is."""
    if (members := table.members) is None:
        return table
    read = members.head | members.partner | (not members.roles)
    flags = {name: table.frame[name].str.casefold().isin(YES) & read for name in names}
    marked = {
        n: table.frame[n].mask(members.count(f.to_numpy()) > 0, "1") for n, f in flags.items()
    }
    return replace(table, frame=table.frame.assign(**marked))


def _top_coded(skills: SkillKeys, table: Table, earnings: Floats) -> Mask:
    marked = np.zeros(len(earnings), dtype=bool)
    if skills.top_code is not None:
        ceilings = one_each(skills.top_code, earnings.shape[1], "key skills.top_code")
        marked |= (earnings >= ceilings).any(axis=1)
    for name in skills.top_coded:
        flags = table.frame[name].astype(str).str.strip().str.casefold()
        table.refuse(~flags.isin(YES | NO), name, "this is not a flag", "Use 1 or 0, or yes or no")
        marked |= flags.isin(YES).to_numpy()
    return marked


def _account(
    key: str,
    skills: SkillKeys,
    table: Table,
    kept: Mask,
    dropped: dict[str, int],
    incomes: int,
    inputs: Inputs,
) -> None:
    """Say what was dropped, and refuse what is left if it is too little."""
    floor = money(skills.floor)
    reasons = [f"{n:,} {REASONS[why].format(floor=floor)}" for why, n in dropped.items() if n]
    account = f"{kept.sum():,} of {counted(len(kept), 'household')} can be used"
    if reasons:
        account += f"; dropped were {', '.join(reasons)}"
    if kept.sum() < MIN_HOUSEHOLDS[incomes]:
        fix = f"Give at least {MIN_HOUSEHOLDS[incomes]}, or describe the skills by a lognormal"
        if dropped["under_floor"] > kept.sum():
            fix = "If earnings are in thousands, rescale `skills.floor` and `skills.range` too"
        problem = f"there are too few observations for a density: {account}"
        raise InputError(problem, place=table.label, fix=fix)
    inputs.note(key, f"{account}.")
    if reasons:
        inputs.warn(f"In {table.label}, {account}.")
