"""The headline numbers of several runs as one table, with a row for each run."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from taxwright.report import ResultTable
from taxwright.studies.study import Headline

Headlines = Mapping[str, Headline]


def all_headlines(runs: Sequence[Headlines]) -> dict[str, Headline]:
    """Each headline that any run has, as the first such run gives it."""
    found: dict[str, Headline] = {}
    for run in runs:
        found |= {name: headline for name, headline in run.items() if name not in found}
    return found


def values_of(runs: Sequence[Headlines], name: str) -> list[float]:
    return [run[name].value if name in run else float("nan") for run in runs]


def headline_table(
    name: str,
    title: str,
    caption: str,
    labels: Mapping[str, Sequence[Any]],
    runs: Sequence[Headlines],
    known: Headlines,
) -> ResultTable:
    """`labels` are the first columns, and `known` the headlines that follow them."""
    columns = {**labels, **{each: values_of(runs, each) for each in known}}
    return ResultTable(
        name,
        title,
        pd.DataFrame(columns),
        caption,
        percent=[each.name for each in known.values() if each.unit == "percent"],
        money=[each.name for each in known.values() if each.unit == "money"],
        words={each.name: each.label for each in known.values()},
        may_be_blank=list(known),
        leads=True,
    )
