"""The one kind of result that every model returns."""

import html
import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from taxwright.core.errors import InputError
from taxwright.core.tasks import track
from taxwright.report.folder import LAYOUT, PAGE, SUMMARY, read_index, replacing
from taxwright.report.layout import Layout
from taxwright.report.tables import read_csv, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Result:
    """The outcome of a scenario, from `taxwright.run` or `taxwright.load`.

    `summary` is the content of summary.json and `tables` maps names to DataFrames. `solution` is
    the model's own result object; it is not saved, and is None after `load`.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    _layout: Layout
    solution: Any = None

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """Matplotlib figures by name, drawn on first use."""
        from taxwright.report.drawing import draw

        return {chart.name: draw(chart) for chart in self._layout.charts}

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write the result folder; without `report`, leave out the page and the figures."""
        with replacing(Path(folder).expanduser()) as new:
            (new / SUMMARY).write_text(summary_json(self), encoding="utf-8")
            (new / LAYOUT).write_text(self._layout.model_dump_json(), encoding="utf-8")
            (new / "tables").mkdir()
            for table in self._layout.tables:
                write_csv(self.tables[table.name], new / "tables" / f"{table.name}.csv")
            if report:
                (new / "figures").mkdir()
                (new / PAGE).write_text(self._page(new / "figures"), encoding="utf-8")

    def _page(self, figures: Path | None = None) -> str:
        from taxwright.report.drawing import export
        from taxwright.report.page import render

        charts = self._layout.charts
        images = {
            chart.name: export(chart, figures and figures / f"{chart.name}.pdf")
            for chart in track(charts, "Drawing figures", len(charts))
        }
        return render(self.summary, self.tables, self._layout, images)

    def __repr__(self) -> str:
        warnings = [f"Warning: {warning}" for warning in self.summary["warnings"]]
        return "\n".join([self._layout.title, *self.summary["findings"], *warnings])

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        page = html.escape(self._page())
        return f'<iframe srcdoc="{page}" style="width:100%;height:42em;border:0"></iframe>'


def layout_of(result: Result) -> Layout:
    """A result's title, checks, charts and the description of its tables."""
    return result._layout


def summary_json(result: Result) -> str:
    return json.dumps(result.summary, indent=2, allow_nan=False) + "\n"


def load(folder: str | os.PathLike[str]) -> Result:
    """Read back a result folder, as written by this release or any earlier one."""
    path = Path(folder).expanduser()
    try:
        summary, layout = read_index(path)
        tables = {t.name: read_csv(path / "tables" / f"{t.name}.csv", t) for t in layout.tables}
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"this is not a whole result folder ({str(error).splitlines()[0]})",
            place=str(folder),
            fix="Give a folder that `taxwright run` wrote, or run the scenario again",
        ) from error
    return Result(summary, tables, layout)
