"""Results side by side: the keys that differ, the headline numbers and the figures overlaid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from taxwright.core.formatting import in_currency, in_words
from taxwright.report import (
    Answer,
    Chart,
    Check,
    Result,
    ResultTable,
    currency_of,
    dotted_settings,
    layout_of,
    overlay,
)
from taxwright.studies.definitions import KeyDefinition, takes_stated_default
from taxwright.studies.trials.headline_table import Headlines, all_headlines, headline_table

CONTENT = "content of "
CHECKSUM_DIGITS = 12

Definitions = Mapping[str, Sequence[KeyDefinition]]


def comparison(
    results: Mapping[str, Result], headlines: Mapping[str, Headlines], definitions: Definitions
) -> Answer:
    """The answer that compares results by name, given each one's headlines and its model's keys."""
    runs, differences = list(headlines.values()), _differences(results, definitions)
    known = all_headlines(runs)
    keys = pd.DataFrame(differences.values(), columns=list(results), dtype=str)
    keys.insert(0, "key", list(differences))
    return Answer(
        title=f"Comparison of {in_words(results)}",
        summary={
            "results": {
                name: {each.name: each.value for each in run.values()}
                for name, run in headlines.items()
            },
            "differences": differences,
        },
        findings=[_difference_finding(differences), *_headline_findings(results, headlines, known)],
        warnings=_warnings(results),
        checks=[
            _check(name, check)
            for name, result in results.items()
            for check in layout_of(result).checks
        ],
        tables=[
            headline_table(
                "headlines", "Headline numbers", "", {"result": list(results)}, runs, known
            ),
            ResultTable(
                "differences",
                "Keys that differ",
                keys,
                "Defaults are filled in, except those that a run works out, which read “default”."
                " A file's content is told by the start of its checksum.",
                words={name: name for name in results},
                verbatim=list(keys),
                shown=bool(differences),
                leads=bool(differences),
            ),
        ],
        charts=_charts(results),
        assumptions=_by_result({n: layout_of(r).assumptions for n, r in results.items()}),
    )


def _differences(
    results: Mapping[str, Result], definitions: Definitions
) -> dict[str, dict[str, str]]:
    settings = {}
    for name, result in results.items():
        keys = {k: v for k, v in result.summary["scenario"].items() if k not in ("notes", "vary")}
        settings[name] = dict(dotted_settings(keys)) | {
            CONTENT + key: entry["sha256"][:CHECKSUM_DIGITS]
            for key, entry in result.summary["inputs"].items()
            if entry["sha256"]
        }

    def left_out(name: str, key: str) -> str:
        given, dotted = results[name].summary["scenario"], key.removeprefix(CONTENT)
        return "default" if takes_stated_default(definitions[name], given, dotted) else "not set"

    return {
        key: {name: own.get(key) or left_out(name, key) for name, own in settings.items()}
        for each in settings.values()
        for key in each
        if len({own.get(key) for own in settings.values()}) > 1
    }


def _difference_finding(differences: Mapping[str, object]) -> str:
    if not differences:
        return "The scenarios have the same keys, and their files the same content."
    places = (f"the {key}" if " " in key else f"`{key}`" for key in differences)
    return f"The scenarios differ in {in_words(places)}."


def _headline_findings(
    results: Mapping[str, Result], headlines: Mapping[str, Headlines], known: Headlines
) -> list[str]:
    found = []
    for key, headline in known.items():
        texts = {}
        for name, run in headlines.items():
            if key in run:
                with in_currency(currency_of(results[name].summary)):
                    texts[name] = run[key].text
        values = ", ".join(f"{text} in {name}" for name, text in texts.items())
        if len(texts) == len(results) and len(set(texts.values())) == 1:
            values = f"{texts.popitem()[1]} in each"
        found.append(f"{headline.label}: {values}.")
    return found


def _warnings(results: Mapping[str, Result]) -> list[str]:
    summaries = [result.summary for result in results.values()]
    doubts = {
        "are of different models ({}), and share only some numbers": [
            s["model"] for s in summaries
        ],
        "name different currencies ({}), and no amount is converted": filter(
            None, map(currency_of, summaries)
        ),
        "come from different releases ({}), which may be why they differ": [
            summary["package_version"] for summary in summaries
        ],
    }
    distinct = {doubt: list(dict.fromkeys(values)) for doubt, values in doubts.items()}
    return [
        *(f"The results {d.format(in_words(v))}." for d, v in distinct.items() if len(v) > 1),
        *_by_result({name: result.summary["warnings"] for name, result in results.items()}),
    ]


def _by_result(sentences: Mapping[str, list[str]]) -> list[str]:
    """Each sentence once, with the results that it belongs to unless they all have it."""
    owners: dict[str, list[str]] = {}
    for name, own in sentences.items():
        for sentence in dict.fromkeys(own):
            owners.setdefault(sentence, []).append(name)
    return [
        sentence if len(names) == len(sentences) else f"In {in_words(names)}: {sentence}"
        for sentence, names in owners.items()
    ]


def _check(name: str, check: Check) -> Check:
    return replace(check, name=f"{name}.{check.name}", label=f"{name}: {check.label}")


def _charts(results: Mapping[str, Result]) -> list[Chart]:
    by_name: dict[str, dict[str, Chart]] = {}
    for name, result in results.items():
        for chart in layout_of(result).charts:
            by_name.setdefault(chart.name, {})[name] = chart
    charts = []
    for each in (each for each in by_name.values() if len(each) > 1):
        chart = overlay(list(each.values()), list(each))
        same = all(chart.panels == own.panels for own in each.values())
        note = f" It is the same in {in_words(each)}." * same
        charts.append(replace(chart, caption=(chart.caption + note).strip()))
    return charts
