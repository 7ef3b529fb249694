"""What an OpenFisca or PolicyEngine file says about its numbers: units, periods and uprating."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from taxwright.core.errors import suggestion
from taxwright.readers.schedules.request import Brackets, Request
from taxwright.readers.text import quote

_MONEY = re.compile(r"(?i)currency.*|[$£€]|usd|eur|gbp|frf|cad|aud|nzd|chf|euros?|dollars?")
_IN_A_YEAR = {"day": 365, "week": 52, "fortnight": 26, "month": 12, "quarter": 4, "hour": 2000}
_TRUE = ("true", "yes", "1.0", "1")
# No income tax has its top bracket here, but scales in multiples of a ceiling do.
_MULTIPLES_UP_TO = 12


class Meaning(NamedTuple):
    """Of one history of thresholds or rates. It is `projected` if its package goes on from it."""

    unit: str = ""
    period: str = ""
    projected: bool = False
    interpolated: bool = False


def _metadata(node: Any) -> dict[str, Any]:
    if not isinstance(node, dict):
        return {}
    stated = node["metadata"] if isinstance(node.get("metadata"), dict) else {}
    return ({"unit": node["unit"]} if "unit" in node else {}) | stated


def meaning_of(part: str, own: Any, parents: Sequence[Any], listed: bool) -> Meaning:
    """`part` is threshold or rate, and `parents` run from the nearest up to the file's top.

    In a `listed` scale, a bare `unit` or `uprating` is the rates', unless `uprate_thresholds`.
    """
    leaf, above = _metadata(own), [_metadata(parent) for parent in parents]

    def find(key: str, bare: bool) -> Any:
        found = [leaf.get(key)]
        for level in above:
            particular = level[part] if isinstance(level.get(part), dict) else {}
            found += [particular.get(key), level.get(f"{part}_{key}"), bare and level.get(key)]
        return next(filter(None, found), "")

    shared = part == "rate" or not listed
    also = any(str(level.get("uprate_thresholds")).lower() in _TRUE for level in above)
    unit = str(find("unit", bare=not listed))
    if part == "threshold" and not unit:
        unit = str(find("unit", bare=True)).replace("/1", "")
    return Meaning(
        unit,
        str(find("period", bare=True)).lower(),
        bool(find("uprating", bare=shared or also)),
        bool(find("interpolation", bare=shared)),
    )


def in_annual_money(
    brackets: Brackets, thresholds: Sequence[Meaning], rates: Sequence[Meaning], request: Request
) -> Brackets:
    """Apply `scale`, which is required wherever the file's numbers are in some other unit."""
    factors: dict[str, float] = {}
    for name, factor in request.source.scale.items():
        if name not in ("threshold", "rate"):
            fix = suggestion(name, ["threshold", "rate"])
            raise request.error(f"a scale has no {quote(name)}", fix, "`scale`")
        if isinstance(factor, str) or factor <= 0:
            raise request.error(f"{quote(factor)} is not a factor", "Give one above 0", "`scale`")
        factors[name] = factor
        request.notes.append(f"Multiplied each {name} by {factor:,.10g}.")
    if "threshold" not in factors and any(brackets.thresholds):
        _refuse_other_units(brackets, thresholds, request)
    for unit in {rate.unit for rate in rates if "rate" not in factors}:
        if _MONEY.fullmatch(unit):
            fix = "If they are fractions of income after all, give scale = { rate = 1 }"
            raise request.error(f"its rates are amounts in {quote(unit)}", fix)
        if unit.lower() in ("%", "percent", "/100", "/1000"):
            fix = f"Give scale = {{ rate = {0.001 if unit == '/1000' else 0.01} }}"
            raise request.error(f"its rates are in {quote(unit)}, not fractions", fix)
    return brackets._replace(
        thresholds=[value * factors.get("threshold", 1) for value in brackets.thresholds],
        rates=[value * factors.get("rate", 1) for value in brackets.rates],
    )


def _refuse_other_units(brackets: Brackets, meanings: Sequence[Meaning], request: Request) -> None:
    for unit, period, *_ in meanings:
        if unit and not _MONEY.fullmatch(unit):
            raise request.error(
                f"its thresholds are in units of {quote(unit)}, not in money",
                "Give the money that one unit stands for in a year, as in "
                "scale = { threshold = 40000 }",
            )
        if factor := _IN_A_YEAR.get(period.replace("daily", "day").removesuffix("ly")):
            raise request.error(
                f"its thresholds are for the period {quote(period)}, and incomes are for a year",
                f"Give scale = {{ threshold = {factor} }}, or 1 if yours are for that period",
            )
    top = max(brackets.thresholds)
    if top <= _MULTIPLES_UP_TO and not any(meaning.unit for meaning in meanings):
        request.warn(
            f"the top threshold is only {top:g}, and the file names no unit. If thresholds are "
            "multiples of a ceiling, give its amount for a year, as in "
            "scale = { threshold = 40000 }; if they are money, give 1."
        )
