"""What the runs of `vary` add to an answer: a table, a figure and a finding."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from taxwright.core.formatting import money_label
from taxwright.report import (
    Answer,
    Axis,
    Bars,
    Chart,
    Line,
    Panel,
    Points,
    ResultTable,
    Rule,
)
from taxwright.studies.study import Headline
from taxwright.studies.trials.headline_table import (
    Headlines,
    all_headlines,
    headline_table,
    values_of,
)
from taxwright.studies.trials.sensitivity_finding import finding, lowered
from taxwright.studies.trials.trial import Groups, Trial, solved_values, spreads_by_key

LEADING_FINDINGS = 3


def with_sensitivity(answer: Answer, own: Headlines, trials: Sequence[Trial]) -> Answer:
    """The answer of the scenario as given, whose headlines are `own`, with those of its trials."""
    titles = Counter({trial.variation.key: trial.title for trial in trials}.values())
    trials = [replace(t, title=t.variation.key) if titles[t.title] > 1 else t for t in trials]
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.variation.key, []).append(trial)
    known = all_headlines([own, *(trial.headlines for trial in trials)])
    spreads = {name: spreads_by_key(groups, own, each) for name, each in known.items()}
    lead = next((name for name in known if any(spreads[name].values())), next(iter(known), None))
    ranked = sorted(groups, key=lambda key: -spreads[lead][key]) if lead else []
    moved = [key for key in ranked if lead and spreads[lead][key]]
    drawn = lead and any(lead in trial.headlines for trial in trials)
    findings = list(answer.findings)
    findings.insert(LEADING_FINDINGS, finding(groups, own, known, lead, moved))
    summary = {
        "headline": lead,
        "matters_most": next(iter(moved), None),
        "spread": spreads.get(lead or "", {}),
    }
    return replace(
        answer,
        summary={**answer.summary, "sensitivity": summary},
        findings=findings,
        warnings=[*answer.warnings, *_warnings(answer.warnings, trials)],
        tables=[*answer.tables, _table(trials, own, known)],
        charts=[
            *([_chart(groups, ranked, own, known[lead])] if lead and drawn else []),
            *answer.charts,
        ],
    )


def _warnings(own: Sequence[str], trials: Sequence[Trial]) -> list[str]:
    """Each kind of warning that the scenario as given does not raise, and every failure."""

    def kind(warning: str) -> str:
        return re.sub(r"[\d.,-]+", "", warning)

    seen, found = set(map(kind, own)), []
    for trial in trials:
        at = f"With `{trial.variation.setting}`"
        for warning in trial.warnings:
            if trial.status != "solved":
                found.append(f"{at} there is no answer: {warning}")
            elif kind(warning) not in seen:
                found.append(f"{at}: {warning}")
                seen.add(kind(warning))
    return found


def _table(trials: Sequence[Trial], own: Headlines, known: Headlines) -> ResultTable:
    numbers = [trial.number for trial in trials]
    labels: dict[str, Sequence[Any]] = {
        "key": [trial.variation.key for trial in trials],
        "value": [trial.variation.text for trial in trials] if None in numbers else numbers,
        "status": [trial.status for trial in trials],
    }
    caption = "Each row changes one key, and leaves the rest of the scenario as given."
    if own:
        given = "; ".join(f"{lowered(each.label)}, {each.text}" for each in own.values())
        caption += f" As given: {given}."
    runs = [trial.headlines for trial in trials]
    table = headline_table("sensitivity", "Sensitivity", caption, labels, runs, known)
    rates = ["value"] * (None not in numbers and all(trial.is_rate for trial in trials))
    # Among other numbers, a rate cannot be shown as a percentage.
    note = " (as a fraction)" * (None not in numbers and not rates)
    titles = {trial.variation.key: trial.title + note * trial.is_rate for trial in trials}
    # A key may have a headline's name, whose heading then serves for both.
    words = {**titles, "key": "Assumption", **table.words}
    return replace(table, words=words, percent=[*rates, *table.percent], verbatim=["value"])


def _chart(groups: Groups, ranked: list[str], own: Headlines, lead: Headline) -> Chart:
    values = solved_values([trial for key in ranked for trial in groups[key]], own, lead.name)
    if any(trial.number is None for key in ranked for trial in groups[key]):
        values = np.append(values, 0.0)  # bars start there
    margin = 0.08 * (np.ptp(values) or np.abs(values).max() or 1.0)
    y = Axis(
        money_label(lead.label) if lead.unit == "money" else lead.label,
        "percent" if lead.unit == "percent" else "number",
        limits=(values.min() - margin, values.max() + margin),
    )
    given = own[lead.name].value if lead.name in own else None
    panels = [_panel(groups[key], lead.name, y, given) for key in ranked]
    caption = "One assumption changes at a time." + " The panels share a scale." * (len(ranked) > 1)
    return Chart("sensitivity", "Sensitivity to the assumptions", panels, caption)


def _panel(trials: Sequence[Trial], name: str, y: Axis, given: float | None) -> Panel:
    first, results = trials[0], values_of([trial.headlines for trial in trials], name)
    level = [] if given is None else [Rule("y", given, "As given")]
    if any(trial.number is None for trial in trials):
        bars = Bars([trial.variation.text for trial in trials], results)
        return Panel(Axis(first.title), y, [bars, *level])
    points = [(trial.number, result) for trial, result in zip(trials, results, strict=True)]
    points += [] if first.given is None or given is None else [(first.given, given)]
    path = np.array(sorted(points)).T
    x = Axis(first.title, "percent" if first.is_rate else "number")
    return Panel(x, y, [Line(path[0], path[1]), Points(path[0], path[1]), *level])
