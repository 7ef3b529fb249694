"""The amounts of tax that a bracket table states beside its rates, as a check on them."""

import numpy as np

from taxwright.core.arrays import Floats, Indices, Mask
from taxwright.core.formatting import percent
from taxwright.readers.schedules.request import Brackets
from taxwright.readers.tables import Body
from taxwright.readers.text import quote


def check_amounts(
    body: Body, position: int, role: str, stated: Floats, rows: Indices, brackets: Brackets
) -> Brackets:
    """`stated` is a base tax or an amount to subtract, by row; `role` is rate if a formula has it.

    The amounts must follow from the rates. In a table that starts midway they all differ from
    them by the tax at its first threshold, and the schedule is completed to raise that.
    """
    thresholds, rates = np.array(brackets.thresholds), np.array(brackets.rates)
    stated, name = np.abs(stated[rows]), quote(body.header.names[position])
    at_start = np.append(0, np.cumsum(rates[:-1] * np.diff(thresholds)))
    whole = (np.nan_to_num(stated, posinf=0) % 1 == 0).all()
    rounding = np.arange(1, len(rows) + 1) if whole else np.minimum(1, 0.01 * stated + 0.005)

    def misses(implied: Floats) -> Mask:
        return np.abs(stated - np.abs(implied)) > rounding + 1e-6 * stated

    sign = -1 if role == "subtraction" else 1
    implied = rates * thresholds - at_start if role == "subtraction" else at_start
    at_end = role != "subtraction" and not misses(np.append(at_start[1:], np.nan)).any()
    if at_end or not misses(implied).any():
        body.notes.append(f"The amounts in {name} agree with the rates.")
        return brackets
    excess = sign * (stated - implied)  # of the tax that the table states, at each threshold
    known = excess[~np.isnan(excess)]
    if len(known) > 1 and not misses(implied + sign * known[0]).any():
        return _completed(body, name, brackets, float(known[0]))
    first = misses(implied).argmax()
    fix = "Correct the amount or the brackets before it"
    if role != "rate" and len(known) == len(excess):
        jumps = zip(thresholds, np.diff(excess, prepend=0), rounding, strict=True)
        notches = [
            f"{{ threshold = {t:.10g}, amount = {a:.10g} }}" for t, a, r in jumps if abs(a) > r
        ]
        fix += (
            f'. If the tax really jumps, give ignore = ["{body.header.names[position]}"] and '
            f"notches = [{', '.join(notches)}]"
        )
    problem = f"it says {{cell}}, but the rates and thresholds give {implied[first]:,.10g}"
    body.refuse(np.arange(len(body.kept)) == rows[first], position, problem, fix)
    return brackets


def _completed(body: Body, name: str, brackets: Brackets, tax: float) -> Brackets:
    start = brackets.thresholds[0]
    said = f"the amounts in {name} put the tax on {start:,.10g}, where the table starts, at "
    if 0 < tax < start:
        body.warn(
            f"{said}{tax:,.10g}. It gives no rates below that, so they were taken to be a flat "
            f"{percent(tax / start, digits=4)}. Add the lower brackets if some incomes lie there."
        )
        thresholds, rates = [0.0, *brackets.thresholds], [tax / start, *brackets.rates]
        return brackets._replace(thresholds=thresholds, rates=rates)
    body.warn(f"{said}{tax:,.10g}. That was taken to hold for all lower incomes too.")
    return brackets._replace(grant=-tax)
