"""A user's top wealth shares by year, and the Pareto exponent in each."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from taxwright.capital import estimate_pareto_exponent
from taxwright.core.errors import InputError, check_limit, listing
from taxwright.readers import Column, Table, TableSource, quote
from taxwright.studies.capital.keys import ParetoKeys
from taxwright.studies.inputs import Inputs

KEY = "wealth_shares"
MAX_YEARS = 5_000
HEADER_ROWS = 50
_FILLER = r"(?:wealth|share|of|held|by|the|[\s_()\-])*"
_TOP = re.compile(rf"{_FILLER}top[\s_\-]*(\d*[.,_p]?\d+)[\s_]*(%|pct|percent)?{_FILLER}%?\)?")
_PERCENTILE = re.compile(r"p(\d\d(?:\.\d+)?)(?:[-_ ]?p?100)")
_INCOME = re.compile(r"(?i)income|earnings|wage")
_MAP_THEM = 'Map the columns to fractions, as in pareto.fractions = { top05 = "0.5%" }'


@dataclass(frozen=True)
class TopShares:
    """`shares` has a row a year and a column for each top fraction; gaps are NaN."""

    label: str
    shares: pd.DataFrame


def top_fraction(header: str) -> float | None:
    """The group that a header names: top5 is 5%, top05 and "Top 0.5%" are 0.5%, p99p100 is 1%."""
    text = header.strip().casefold()[:200]
    if found := _PERCENTILE.fullmatch(text):
        return round(1 - float(found[1]) / 100, 12)
    if not (found := _TOP.fullmatch(text)):
        return None
    digits = re.sub("[,_p]", ".", found[1])
    if digits.startswith("0") and "." not in digits:
        digits = f"0.{digits[1:]}"
    return round(float(digits) / 100, 12) if 0 < float(digits) < 100 else None


def read_top_shares(inputs: Inputs, source: TableSource, keys: ParetoKeys) -> TopShares:
    named = dict(keys.fractions) or _fractions_in_headers(inputs, source)
    columns = [Column(name, "rate", bool(keys.fractions), blank_ok=True) for name in named]
    table = inputs.table(KEY, source, [Column("year"), *columns])
    fractions = {name: named[name] for name in sorted(named, key=named.__getitem__)}
    fractions = {name: top for name, top in fractions.items() if name in table.frame}
    used = {name: top for name, top in fractions.items() if top <= keys.widest}
    reading = listing((f"{name} as the top {top * 100:g}%" for name, top in fractions.items()), 100)
    if len(used) < 3:
        raise InputError(
            f"three top shares within the top {keys.widest * 100:g}% are needed, and there are "
            f"{len(used)}: the columns were read as {reading or 'nothing'}",
            place=table.label,
            fix=f"{_MAP_THEM}, or raise pareto.widest",
        )
    _check_rows(table, fractions)
    if incomes := [quote(h) for name in used if _INCOME.search(h := table.headers[name])]:
        inputs.warn(f"{listing(incomes)} look like income shares, but were read as wealth shares.")
    inputs.note(KEY, f"Read {reading}.")
    inputs.note(
        KEY, f"The estimate uses the {len(used)} groups up to the top {keys.widest * 100:g}%."
    )
    guessed = [
        name for name in used if not keys.fractions and re.search(r"top[\s_\-]*0\d", name.lower())
    ]
    if guessed:
        inputs.warn(
            f"The headers {listing(guessed)} show no decimal point, and were read as the top "
            f"{listing(f'{used[name] * 100:g}%' for name in guessed)}. If that is wrong, set "
            "`pareto.fractions`."
        )
    shares = table.frame.set_index(table.frame.year.astype(int))[list(used)].rename(columns=used)
    enough = shares.count(axis=1) >= 3
    if not enough.any():
        raise InputError("no year has three top shares", place=table.label, fix="Fill the gaps")
    if not enough.all():
        years = listing(shares.index[~enough])
        inputs.note(KEY, f"Left out {(~enough).sum()} years with fewer than three shares: {years}.")
    return TopShares(table.label, shares[enough].sort_index())


def _fractions_in_headers(inputs: Inputs, source: TableSource) -> dict[str, float]:
    cells = [cell for row in inputs.cells(KEY, source).rows[:HEADER_ROWS] for cell in row]
    taken = {*source.ignore, *source.columns.values()}
    texts = [cell.strip() for cell in cells if isinstance(cell, str) and cell.strip() not in taken]
    found = {name: top for name in [*source.columns, *texts] if (top := top_fraction(name))}
    if not found:
        tops = [text for text in texts if re.search(r"(?i)top|share|%", text[:200])] or texts
        problem = f"no top wealth share is among the headers {listing(map(quote, tops))}"
        fix = _MAP_THEM
        if tops and all(map(_INCOME.search, tops)):
            problem += ", which are income shares"
            fix = "Give shares of wealth, whose tail is much thicker than that of income"
        raise InputError(problem, place=inputs.record[KEY]["source"], fix=fix)
    return found


def _check_rows(table: Table, fractions: dict[str, float]) -> None:
    frame = table.frame
    check_limit("years", len(frame), MAX_YEARS, place=table.label, fix="Select rows with `where`")
    table.refuse(
        (frame.year % 1 != 0) | (frame.year.abs() > 9999),
        "year",
        "this is not a year",
        "Give whole years",
    )
    fix = "Keep one row a year, for example with `where`"
    table.refuse(frame.year.duplicated(keep=False), "year", "a year is repeated", fix)
    for (name, top), (other, next_top) in pairwise(fractions.items()):
        if top == next_top:
            problem = f"{name} and {other} are both the top {top * 100:g}%"
            raise InputError(problem, place=table.label, fix=_MAP_THEM)

    # Each group is compared with the widest narrower one that has a share in the same year.
    held, people, mean = np.zeros(len(frame)), np.zeros(len(frame)), np.full(len(frame), np.inf)
    for name, top in fractions.items():
        share = frame[name].to_numpy()
        added = (share - held) / (top - people)
        group = f"read as the top {top * 100:g}%, this group"
        if top <= 0.5:  # further down, people may have no net wealth to add
            fix = f"Give positive shares that include the richer groups'. {_MAP_THEM}"
            table.refuse(added <= 0, name, f"{group} holds no more than a part of it does", fix)
        table.refuse(added > mean, name, f"{group} adds people richer than those above", _MAP_THEM)
        known = ~np.isnan(share)
        held[known], people[known], mean[known] = share[known], top, added[known]


def exponents_by_year(top_shares: TopShares) -> pd.DataFrame:
    rows = []
    for year, shares in top_shares.shares.iterrows():
        known = shares.dropna()
        estimate = estimate_pareto_exponent(known.index, known)
        rows.append((year, estimate.exponent, estimate.at_bound, len(known)))
    return pd.DataFrame(rows, columns=["year", "pareto_exponent", "at_bound", "groups"])
