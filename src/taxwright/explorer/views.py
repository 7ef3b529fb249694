"""A result or an error, in the words and numbers that the page shows."""

from dataclasses import replace
from typing import Any

from taxwright.core.errors import InputError, NoSolutionError, TaxwrightError
from taxwright.core.formatting import in_currency, number
from taxwright.explorer.contours import outline
from taxwright.report import (
    Chart,
    Check,
    Contours,
    Result,
    currency_of,
    layout_of,
    overlay,
    preview,
    shown_columns,
)
from taxwright.studies import headlines

NAMES = ("now", "pinned")


def describe_result(run: int, result: Result, pinned: Result | None) -> dict[str, Any]:
    layout = layout_of(result)
    drawn = {chart.name: chart for chart in layout_of(pinned).charts} if pinned else {}
    return {
        "run": run,
        "title": layout.title,
        "headlines": _headlines(result, pinned),
        "findings": result.summary["findings"],
        "warnings": result.summary["warnings"],
        "checks": [_check(check) for check in layout.checks],
        "assumptions": layout.assumptions,
        "charts": [_chart(chart, drawn.get(chart.name)) for chart in layout.charts],
    }


def describe_tables(result: Result) -> list[dict[str, Any]]:
    """Asked for apart from the rest, so that a change does not wait for them to be written out."""
    described = []
    for table in sorted(layout_of(result).tables, key=lambda table: not table.leads):
        frame = preview(result.tables[table.name], table)
        columns = shown_columns(frame, table, currency_of(result.summary)) if table.shown else []
        described.append(
            {
                **table.model_dump(include={"name", "title", "caption", "rows"}),
                "whole": len(frame) == table.rows and len(columns) == len(table.columns),
                "columns": [
                    {"heading": each.heading, "text": each.unit == "text", "cells": each.texts}
                    for each in columns
                ],
            }
        )
    return described


def describe_error(error: BaseException) -> dict[str, Any]:
    """Its `kind` says whether the settings are to blame, and how the page heads it."""
    if not isinstance(error, TaxwrightError):
        fix = "This is a fault in Taxwright; the terminal shows where"
        return {"kind": "internal", "problem": f"{type(error).__name__}: {error}", "fix": fix}
    kinds = {InputError: "input", NoSolutionError: "no solution"}
    kind = next((name for each, name in kinds.items() if isinstance(error, each)), "other")
    return {"kind": kind, "place": error.place, "problem": error.problem, "fix": error.fix}


def _headlines(result: Result, pinned: Result | None) -> list[dict[str, str]]:
    currency, leading = currency_of(result.summary), {h.name: h for h in headlines(result)}
    with in_currency(currency):
        cards = {n: {"name": n, "label": h.label, "text": h.text} for n, h in leading.items()}
    if pinned is None:
        return list(cards.values())
    earlier = currency_of(pinned.summary)
    for before in (each for each in headlines(pinned) if each.name in leading):
        now = leading[before.name]
        with in_currency(currency):
            gap = now.value - before.value
            size = replace(now, value=abs(gap)).text.replace("%", " points")
            change = "the same" if before.text == now.text else "+−"[gap < 0] + size
        if now.unit == "money" and len({currency, earlier} - {""}) > 1:
            change = "another currency"
        with in_currency(earlier):
            cards[now.name] |= {"pinned": before.text, "change": change}
    return list(cards.values())


def _check(check: Check) -> dict[str, Any]:
    return {
        "label": check.label,
        "value": number(check.value, 3),
        "limit": None if check.limit is None else number(check.limit, 3),
        "passed": check.passed,
        "outcome": check.outcome,
    }


def _chart(chart: Chart, pinned: Chart | None) -> dict[str, Any]:
    if pinned is not None:
        chart = overlay([chart, pinned], NAMES)
    panels = [
        {
            **vars(panel),
            "layers": [
                outline(each) if isinstance(each, Contours) else each for each in panel.layers
            ],
        }
        for panel in chart.panels
    ]
    return {**vars(chart), "panels": panels}
