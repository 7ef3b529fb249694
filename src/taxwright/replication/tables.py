"""Claims as tables: at full precision for programs, and rounded row by row for readers."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from taxwright.core.formatting import number
from taxwright.replication.claims import AGREES, FAILS, STAND_IN, Claim, Replication
from taxwright.report import ResultTable

_MAY_BE_BLANK = ("computed", "expected", "expected_tolerance")
_LEAST_DIGITS = 3


def claims_frame(claims: Sequence[Claim], paper: str) -> pd.DataFrame:
    rows = [
        {
            "paper": paper,
            "claim": claim.label,
            "source": claim.published.origin,
            "published": claim.published.value,
            "computed": claim.computed,
            "tolerance": claim.published.tolerance,
            "verdict": claim.verdict,
            "reason": _reason(claim),
            "relation": claim.published.relation,
            "expected": claim.excuse and claim.excuse.expected.value,
            "expected_tolerance": claim.excuse and claim.excuse.expected.tolerance,
            "expected_from": claim.excuse.expected.origin if claim.excuse else "",
        }
        for claim in claims
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(("tolerance", *_MAY_BE_BLANK), float))


def full_table(name: str, title: str, frame: pd.DataFrame) -> ResultTable:
    return ResultTable(name, title, frame, may_be_blank=_MAY_BE_BLANK, shown=False)


def readable_table(name: str, paper: Replication) -> ResultTable:
    """Its cells are text, because each row has its own unit and precision."""
    notes: dict[str, str] = {}
    rows, last = [], ""
    for claim in paper.claims:
        reason = note = _reason(claim)
        if reason in notes:
            note = "As above." if reason == last else f"As for “{notes[reason]}”."
        elif reason:
            notes[reason] = claim.label
        rows.append(_cells(claim) | {"reason": note})
        last = reason or last
    caption, words = f"The unrounded values are in {name}_claims.csv.", {"computed": "Taxwright"}
    frame = pd.DataFrame(rows)
    return ResultTable(f"{name}_comparison", paper.paper, frame, caption, leads=True, words=words)


def _reason(claim: Claim) -> str:
    if claim.excuse is None or claim.verdict == AGREES:
        return ""
    if claim.verdict == FAILS:
        expected = claim.excuse.expected
        return (
            f"It should be {number(expected.value, 7)}, to within {number(expected.tolerance, 2)}, "
            f"and is {number(claim.computed, 7)}."
        )
    return claim.excuse.reason


def _cells(claim: Claim) -> dict[str, str]:
    published, expected = claim.published, ""
    if claim.excuse and claim.verdict != AGREES:
        reference = claim.excuse.expected
        expected = _rounded(reference.value, claim) + ", recorded" * (
            reference.origin == "recorded"
        )
    stated = published.text
    if published.relation != "equal to":
        stated = f"{published.relation} {stated}"
    elif claim.verdict != STAND_IN:
        stated += " ± " + np.format_float_positional(published.tolerance, 2, False, False, "-")
    return {
        "claim": claim.label,
        "published": stated,
        "computed": _rounded(claim.computed, claim),
        "expected": expected,
        "verdict": claim.verdict,
    }


def _rounded(value: float, claim: Claim) -> str:
    """To the paper's decimals or three digits, and more if rounding would change the verdict."""
    if not math.isfinite(value):
        return str(value)
    published = claim.published
    decimals = published.decimals
    if value != round(value) and abs(value) > 10.0 ** -(decimals + 1):
        decimals = max(decimals, _LEAST_DIGITS - 1 - math.floor(math.log10(abs(value))))
    while published.admits(round(value, decimals)) != published.admits(value):
        decimals += 1
    return f"{value:z,.{decimals}f}"
