"""What the runs of `vary` add to an answer: a table, a figure and a finding."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from taxwright.core.formatting import counted, in_words, money_label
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
from taxwright.studies.trials.variations import Variation

# Solvers stop within about this share of a headline, so a smaller spread is no effect.
UNMOVED = 1e-6
LEADING_FINDINGS = 3


@dataclass(frozen=True)
class Trial:
    """The run at one value.

    `number` is that value as understood, and `given` the scenario's own, if each is a number.
    """

    variation: Variation
    title: str
    is_rate: bool
    number: float | None
    given: float | None
    status: str = "solved"
    headlines: Headlines = field(default_factory=dict)
    warnings: Sequence[str] = ()

    @staticmethod
    def as_number(value: Any) -> float | None:
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        return float(value) if isinstance(value, Real) and not isinstance(value, bool) else None


Groups = Mapping[str, Sequence[Trial]]


def with_sensitivity(answer: Answer, own: Headlines, trials: Sequence[Trial]) -> Answer:
    """The answer of the scenario as given, whose headlines are `own`, with those of its trials."""
    titles = Counter({trial.variation.key: trial.title for trial in trials}.values())
    trials = [replace(t, title=t.variation.key) if titles[t.title] > 1 else t for t in trials]
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.variation.key, []).append(trial)
    known = all_headlines([own, *(trial.headlines for trial in trials)])
    spreads = {name: _spreads(groups, own, each) for name, each in known.items()}
    lead = next((name for name in known if any(spreads[name].values())), next(iter(known), None))
    ranked = sorted(groups, key=lambda key: -spreads[lead][key]) if lead else []
    moved = [key for key in ranked if lead and spreads[lead][key]]
    drawn = lead and any(lead in trial.headlines for trial in trials)
    findings = list(answer.findings)
    findings.insert(LEADING_FINDINGS, _finding(groups, own, known.get(lead or ""), moved))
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


def _solved(trials: Sequence[Trial], own: Headlines, name: str) -> np.ndarray:
    values = np.array(values_of([own, *(trial.headlines for trial in trials)], name))
    return values[np.isfinite(values)]


def _spreads(groups: Groups, own: Headlines, headline: Headline) -> dict[str, float]:
    """For each key, the range of a headline over its values and the scenario's own."""
    spreads = {}
    for key, trials in groups.items():
        values = _solved(trials, own, headline.name)
        spread = float(np.ptp(values)) if len(values) else 0.0
        noise = UNMOVED * np.abs(values).max(initial=0) + headline.noise
        spreads[key] = spread * bool(spread > noise)
    return spreads


def _finding(groups: Groups, own: Headlines, lead: Headline | None, moved: list[str]) -> str:
    def name(key: str) -> str:
        return _lowered(groups[key][0].title)

    failed = sum(trial.status != "solved" for trials in groups.values() for trial in trials)
    missing = f" There is no answer at {counted(failed, 'value')}." if failed else ""
    if failed == sum(map(len, groups.values())):
        return "None of the values that were varied has an answer."
    if lead is None or not moved:
        return f"No headline number moves with {in_words(map(name, groups))}.{missing}"

    def span(key: str) -> str:
        values = _solved(groups[key], own, lead.name)
        low, high = (replace(lead, value=float(v)).text for v in (values.min(), values.max()))
        return "by less than is shown" if low == high else f"between {low} and {high}"

    first, *others = moved
    given = own[lead.name].text if lead.name in own else "undefined"
    most = " matters most, and" * (len(groups) > 1)
    opening = f"{lead.label}: {given} as given. Over the values tried, {name(first)}{most}"
    rest = "".join(f" {groups[key][0].title} moves it {span(key)}." for key in others[:3])
    idle = [name(key) for key in groups if key not in moved]
    rest += f" It does not move with {in_words(idle)}." if idle else ""
    return f"{opening} moves it {span(first)}.{rest}{missing}"


def _lowered(title: str) -> str:
    return title if title[1:2].isupper() else title[:1].lower() + title[1:]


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
        given = "; ".join(f"{_lowered(each.label)}, {each.text}" for each in own.values())
        caption += f" As given: {given}."
    runs = [trial.headlines for trial in trials]
    table = headline_table("sensitivity", "Sensitivity", caption, labels, runs, known)
    titles = {trial.variation.key: trial.title for trial in trials}
    # A key may have a headline's name, whose heading then serves for both.
    words = {**titles, "key": "Assumption", **table.words}
    rates = ["value"] * (None not in numbers and all(trial.is_rate for trial in trials))
    return replace(table, words=words, percent=[*rates, *table.percent], verbatim=["value"])


def _chart(groups: Groups, ranked: list[str], own: Headlines, lead: Headline) -> Chart:
    values = _solved([trial for key in ranked for trial in groups[key]], own, lead.name)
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
