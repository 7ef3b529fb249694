"""A result or an error, in the words and numbers that the page shows."""

from dataclasses import replace
from typing import Any

from taxwright.core.errors import NoSolutionError, TaxwrightError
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
from taxwright.studies import Headline, headlines

NAMES = ("now", "pinned")


def describe_result(run: int, result: Result, pinned: Result | None) -> dict[str, Any]:
    layout = layout_of(result)
    before = {each.name: each for each in headlines(pinned)} if pinned else {}
    drawn = {chart.name: chart for chart in layout_of(pinned).charts} if pinned else {}
    with in_currency(currency_of(result.summary)):
        leading = [_headline(each, before.get(each.name)) for each in headlines(result)]
    return {
        "run": run,
        "title": layout.title,
        "headlines": leading,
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
    if isinstance(error, TaxwrightError):
        is_input = not isinstance(error, NoSolutionError)
        return {"place": error.place, "problem": error.problem, "fix": error.fix, "input": is_input}
    fix = "This is a fault in Taxwright; the terminal shows where"
    return {"problem": f"{type(error).__name__}: {error}", "fix": fix, "input": False}


def _headline(now: Headline, pinned: Headline | None) -> dict[str, str]:
    shown = {"name": now.name, "label": now.label, "text": now.text}
    if pinned is None:
        return shown
    gap = now.value - pinned.value
    size = replace(now, value=abs(gap)).text.replace("%", " points")
    change = "the same" if pinned.text == now.text else "+−"[gap < 0] + size
    return shown | {"pinned": pinned.text, "change": change}


def _check(check: Check) -> dict[str, Any]:
    limit = None if check.limit is None else number(check.limit, 3)
    value = number(check.value, 3)
    return {"label": check.label, "value": value, "limit": limit, "passed": check.passed}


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
