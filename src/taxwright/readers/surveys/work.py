"""A survey's measures of work, made to agree: a wage, hours and earnings, by person."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from taxwright.core.arguments import WAGE_ROUNDING
from taxwright.core.errors import InputError
from taxwright.core.formatting import counted, number
from taxwright.readers.tables import Members, Table, entry, periods_in_a_year
from taxwright.readers.text import quote

# Past this factor, either way, the typical row has columns in different units.
_OTHER_UNIT = 1.5
# The typical worker is away, unpaid, for less than this part of the year.
_WEEKS_AWAY = 0.15


def reconcile_work(table: Table) -> Table:
    """For `read_table` to refine a table that has some of `wage`, `hours` and `earnings`."""
    table = _with_idle_zeros(table)
    if {"wage", "hours", "earnings"} <= set(table.frame):
        table = _compared(table)
    return table if table.members is None else _by_role(table, table.members)


def _with_idle_zeros(table: Table) -> Table:
    """Surveys do not ask for the hours of those who earn nothing, nor the reverse."""
    for name, other in (("hours", "earnings"), ("earnings", "hours")):
        frame = table.frame
        if name in frame and other in frame:
            idle = frame[name].isna() & (frame[other] == 0)
            if idle.any():
                table = replace(table, frame=frame.assign(**{name: frame[name].mask(idle, 0.0)}))
                rows = counted(int(idle.sum()), "row")
                table = table.noting(f"In {rows} with no {other}, blank {name} were taken as zero.")
    return table


def _wage_times_hours(frame: pd.DataFrame) -> pd.Series:
    """Someone with no hours needs no wage."""
    return (frame["wage"] * frame["hours"]).mask(frame["hours"] == 0, 0.0)


def _compared(table: Table) -> Table:
    frame = table.frame
    product = _wage_times_hours(frame)
    both = (product > 0) & (frame["earnings"] > 0)
    wage, earnings = table.headers["wage"], table.headers["earnings"]
    ratios = (frame["earnings"] / product)[both]
    ratio = float(ratios.median()) if both.any() else 1.0
    if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        raise InputError(
            f"{quote(earnings)} is typically {number(ratio, 3)} times {quote(wage)} × "
            f"{quote(table.headers['hours'])}, so they are in different units",
            place=table.label,
            fix=_fix_for(ratios, table),
        )
    apart = (product - frame["earnings"]).abs() > WAGE_ROUNDING * frame["earnings"].abs()
    if not apart.any():
        return table
    known = product.notna() & frame["earnings"].notna()
    weight = frame.get("weight", known * 1.0)[known]
    used, stated = ((v[known] @ weight) / (weight.sum() or 1) for v in (product, frame["earnings"]))
    return table.warning(
        f"wage × hours differs from {quote(earnings)} in {counted(int(apart.sum()), 'row')}, the "
        f"first being row {apart.idxmax()}. Its mean is {number(used)}, against {number(stated)}. "
        f"Wage × hours was used: {_without('wage', table)} uses the earnings instead, and "
        f"{_without('earnings', table)} confirms the choice."
    )


def _without(name: str, table: Table) -> str:
    ignored = [*(table.source.ignore if table.source else ()), table.headers[name]]
    return f"ignore = {json.dumps(ignored, ensure_ascii=False)}"


def _fix_for(ratios: pd.Series, table: Table) -> str:
    """Earnings are trusted over the wage, since weeks not worked make wage × hours too high."""
    hours = table.frame["hours"][ratios.index]
    per_year = periods_in_a_year(float(hours.median()))
    factors = {"hours": per_year} if per_year > 1 else {}
    # Pay for a week or a month under the name of a wage follows earnings, whatever the hours.
    hourly = np.log(ratios).std(ddof=0) <= np.log(ratios * hours).std(ddof=0) + WAGE_ROUNDING / 10
    for period in (52, 12, 1000):
        if hourly and abs(ratios.median() / per_year * period - 1) < _WEEKS_AWAY:
            factors["earnings"] = period
    steps = [_without("wage", table)]
    if factors:
        given = dict(table.source.scale) if table.source else {}
        for name, factor in factors.items():
            before = given.pop(name, None) or given.pop(table.headers[name], 1)
            given[name] = factor if isinstance(before, str) else before * factor
        steps.insert(0, entry("scale", given))
    fix = f"Hours and earnings are per year, and a wage is per hour. Give {' and '.join(steps)}"
    if per_year == 52:
        fix += '. A column of weeks worked can be the factor: scale = { hours = "HEADER" }'
    return fix


def _by_role(table: Table, members: Members) -> Table:
    """Each person's earnings, ready to become the head's, the partner's or other income."""
    frame = table.frame.copy()
    if {"wage", "hours"} <= set(frame):
        frame["earnings"] = _wage_times_hours(frame)
    if "earnings" not in frame:
        return table
    unknown = frame["earnings"].isna()
    if not members.roles:
        if "hours" in frame:
            frame = frame.drop(columns="wage", errors="ignore")
        return replace(table, frame=frame).noting("The members' earnings and hours were added up.")
    # A household is incomplete without any member's earnings, and its head's row stands for it.
    lost = members.count(unknown.to_numpy() & ~members.head) > 0
    if lost.any() and not (table.source and table.source.drop_missing):
        fix = f"Give {entry('fill', {'earnings' if 'earnings' in table.headers else 'hours': 0})}"
        fix += " if there were none, or drop_missing = true to leave such households out"
        table.refuse(unknown & ~members.head, None, "this member's earnings are missing", fix)
    others = np.where(members.head | members.partner, 0, frame["earnings"].fillna(0))
    frame.loc[lost, [name for name in ("hours", "earnings") if name in frame]] = np.nan
    if not others.any():
        return replace(table, frame=frame)
    frame["other_income"] = frame.get("other_income", 0.0) + others
    rows = counted(int(np.count_nonzero(others)), "other member")
    return replace(table, frame=frame).noting(f"The earnings of {rows} count as other income.")
