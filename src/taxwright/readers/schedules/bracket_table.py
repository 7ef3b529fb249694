"""A schedule from a table of brackets."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from taxwright.core.arrays import Floats
from taxwright.core.errors import check_limit, listing
from taxwright.core.schedule import MAX_BRACKETS
from taxwright.readers.formats import Grid, RawColumn, check_size
from taxwright.readers.limits import MAX_SHEET_CELLS
from taxwright.readers.numerals import is_fault
from taxwright.readers.schedules.amounts import check_amounts
from taxwright.readers.schedules.bounds import lower_bounds, read_ends
from taxwright.readers.schedules.request import Brackets, Request
from taxwright.readers.schedules.roles import (
    BOUNDS,
    SELECTORS,
    assign_roles,
    check_mapping,
    header_score,
    settle_roles,
)
from taxwright.readers.schedules.selection import (
    refuse_mixed_schedules,
    select_columns,
    select_rows,
    selectors_by_value,
)
from taxwright.readers.sources import FileOptions
from taxwright.readers.tables import (
    Body,
    apply_filters,
    as_fractions,
    check_row_lengths,
    drop_non_data,
    drop_totals,
    find_header,
    read_numbers,
    read_scale,
    stated_unit,
    unit_of_whole_column,
)
from taxwright.readers.text import quote

# As tax offices write it: "$952.50 plus 12% of the amount over $9,525", "19c for each $1 over…".
_FORMULA = re.compile(
    r"(?i)(?:(?P<base>[^%+]{1,30}?),? ?(?:plus|\+) ?)?(?P<rate>[0-9][0-9.,]*) ?"
    r"(?:%(?: (?:of|on) (?:the )?(?:taxable|income|amount|excess|each|every)[^%]*)?"
    r"|c(?:ents)? (?:for each|in the|per) [^%]*)"
)
_NO_TAX = re.compile(r"(?i)nil|exempt|no tax|tax[- ]free|zero")


def sheet_fit(grid: Grid, options: FileOptions) -> float:
    try:
        header = find_header(grid, lambda h: header_score(h, options), options)
    except ValueError:
        return 0
    return int(header_score(header, options) / 2)


def read_bracket_table(grid: Grid, request: Request) -> Brackets:
    source = request.source
    request.refuse_keys(["baseline"], "this is not a Tax-Calculator reform")
    check_size(grid.height, len(grid.columns), grid.label, MAX_SHEET_CELLS)
    header = find_header(grid, lambda h: header_score(h, source), source)
    body = Body.under(header, grid, source)
    request.notes += body.notes
    body.notes, body.warnings = request.notes, request.warnings
    whole = replace(body)
    roles = _one_schedule(body, request)
    rates, stated_tax = _read_rates(body, roles, whole)
    ends = read_ends(body, roles, rates, source.bounds)
    rows, thresholds = lower_bounds(body, ends, rates)
    brackets, layers = (
        Brackets(thresholds.tolist(), rates[rows].tolist()),
        _read_layers(body, roles),
    )
    amounts: dict[str, Floats] = {
        role: read_numbers(body, roles[role]).numbers
        for role in ("base_tax", "subtraction")
        if role in roles and not _is_faulty(body, roles[role])
    }
    if "base_tax" not in amounts and not np.isnan(stated_tax).all():
        amounts["rate"] = stated_tax
    completed = [check_amounts(body, roles[r], r, v, rows, brackets) for r, v in amounts.items()]
    return _scaled(body, roles, completed[0] if completed else brackets, layers)


def _is_faulty(body: Body, position: int) -> bool:
    """Amounts of tax only check the rates, so the schedule can do without them."""
    faulty = any(map(is_fault, body.column(position).text.to_pylist()))
    if faulty:
        name = quote(body.header.names[position])
        body.warn(f"{name} holds errors or uncalculated formulas, so it did not check the rates.")
    return faulty


def _one_schedule(body: Body, request: Request) -> dict[str, int]:
    """Narrow the table to one schedule's rows, and return the position of each role."""
    check_mapping(body)
    names = body.header.names
    roles = assign_roles(body.header, body.options)
    drop_non_data(body, [])
    check_row_lengths(body, [at for role in BOUNDS for at in roles.get(role, [])])
    filtered = apply_filters(
        body, {role: found[0] for role, found in roles.items() if found}, blocks=True
    )
    drop_totals(body, [], filtered)
    body.require_rows()
    roles |= selectors_by_value(body, roles, filtered, request)
    select_rows(body, roles, request)
    aside = [] if roles.get("status") else select_columns(body, request)
    aside += body.ignored
    roles = {role: [at for at in found if at not in aside] for role, found in roles.items()}
    known = {*aside, *filtered, *(at for found in roles.values() for at in found)}
    spare = [at for at, name in enumerate(names) if name and at not in known]
    refuse_mixed_schedules(body, spare)
    fix = "Choose one schedule with `where`, or merge neighbouring brackets"
    check_limit("brackets", len(body.kept), MAX_BRACKETS, fix=fix, place=body.grid.label)
    for role in (*BOUNDS, "rate", "deduction", "grant"):
        for position in roles.get(role, []):
            body.refuse_faults(position)
            body.without_faults(position)
    settled = settle_roles(body, roles, spare)
    read = (f"{role.replace('_', ' ')} from {quote(names[at])}" for role, at in settled.items())
    body.notes.append(f"Read {listing(read)}.")
    used = {*settled.values(), *filtered, *(at for r in SELECTORS for at in roles.get(r, []))}
    if unused := [quote(name) for at, name in enumerate(names) if name and at not in used]:
        body.notes.append(f"Columns not used: {listing(unused)}.")
    return settled


def _read_rates(body: Body, roles: dict[str, int], whole: Body) -> tuple[Floats, Floats]:
    """The rates, and the tax at each lower bound where the rate's cell states that too."""
    position = roles["rate"]
    column = body.column(position)
    stated_tax = np.full(len(body.kept), np.nan)
    if column.is_text:
        cells, bases = zip(*map(_split_formula, column.text.to_pylist()), strict=True)
        column = RawColumn(pa.array(cells), column.exact)
        stated_tax = read_numbers(body, position, RawColumn(pa.array(bases))).numbers
    values = read_numbers(body, position, column)
    fix = "Give the bracket's rate, or 0 if it is untaxed"
    body.refuse(~np.isfinite(values.numbers), position, "the rate is missing", fix)
    named = (
        f for k, f in body.options.scale.items() if k == "rate" or position in body.header.find(k)
    )
    if isinstance(factor := next(named, None), float):
        return values.numbers * factor, stated_tax
    rates = as_fractions(body, {position: values}, brackets=True)[position]
    if not values.percent.any() and np.array_equal(rates, values.numbers):
        rates = unit_of_whole_column(whole, position, body, rates)
    return rates, stated_tax


def _split_formula(cell: str) -> tuple[str, str]:
    if formula := _FORMULA.fullmatch(" ".join(cell[:300].split())):
        return formula["rate"] + "%", formula["base"] or ""
    return "0" if _NO_TAX.fullmatch(cell) else cell, ""


def _read_layers(body: Body, roles: dict[str, int]) -> dict[str, float]:
    layers: dict[str, float] = {}
    for role in ("deduction", "grant"):
        if role in roles:
            values = read_numbers(body, roles[role]).numbers
            given = values[~np.isnan(values)]
            # One amount stands on the first row. Amounts to subtract start on the second.
            late = role == "deduction" and len(values) == 2 and np.isnan(values[0]) and given.any()
            if len(set(given)) <= 1 and not late:
                layers[role] = float(given[0]) if len(given) else 0.0
            elif role == "deduction" and "subtraction" not in roles:
                # Many tables call the amount taken off rate times income a deduction.
                roles["subtraction"] = roles.pop(role)
            else:
                problem = f"the {role} differs from row to row"
                body.refuse(values != given[0], roles[role], problem, "Give one amount for all")
    return layers


def _scaled(
    body: Body, roles: dict[str, int], brackets: Brackets, layers: dict[str, float]
) -> Brackets:
    """The grant of `brackets` comes from stated amounts of tax, and has the thresholds' unit."""
    bound = next(roles[role] for role in BOUNDS if role in roles)
    named = {role: at for role, at in roles.items() if role in ("rate", "deduction", "grant")}
    scale = read_scale(body, {"threshold": bound, **named})
    if "threshold" not in scale and (said := stated_unit(body.header.names[bound])):
        body.warn(
            f"{quote(body.header.names[bound])} seems to be {said[0]}, and was not converted. To "
            f"convert it, give scale = {{ threshold = {said[1]} }}; if it is right, give 1."
        )
    factor = scale.get("threshold", 1)
    deduction, grant = (layers.get(k, 0.0) * scale.get(k, 1) for k in ("deduction", "grant"))
    thresholds = [threshold * factor for threshold in brackets.thresholds]
    return Brackets(thresholds, brackets.rates, deduction, grant + brackets.grant * factor)
