"""The one kind of result that every model returns."""

import html
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import tee
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from taxwright.core.errors import InputError
from taxwright.core.tasks import track
from taxwright.report.cells import shown_columns
from taxwright.report.exports import (
    PICTURES,
    WORKBOOK,
    export_kinds,
    exported_files,
    latex_table,
    write_workbook,
)
from taxwright.report.folder import FORMAT_VERSION, LAYOUT, PAGE, SUMMARY, read_index, replacing
from taxwright.report.layout import Layout
from taxwright.report.rendering import Files, render_charts
from taxwright.report.settings import currency_of
from taxwright.report.tables import read_csv, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Result:
    """The outcome of a scenario, from `run`, `load` or `compare`.

    It prints as its findings, and shows in a notebook as its report.

    Attributes
    ----------
    summary
        The content of summary.json: headline numbers, checks, findings and the scenario.
    tables
        Tidy tables by name, at full precision.
    solution
        The model's own object, which its page describes. It is not saved, so it is None after
        `load`.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    _layout: Layout
    solution: Any = None

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """Matplotlib figures by name, drawn on first use. `save` draws its own afresh."""
        from taxwright.report.drawing import draw

        return {chart.name: draw(chart) for chart in self._layout.charts}

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        export: str | Iterable[str] | None = (),
    ) -> None:
        """Write the result folder, whole or not at all.

        Parameters
        ----------
        folder
            A new or empty folder, or one that holds an earlier result, which is replaced.
        report
            Whether to write the page and the PDF figures.
        export
            Any of "xlsx" (a workbook), "tex" (booktabs tables), "png" and "svg" (pictures), as
            a list or as one text with commas.

        Raises
        ------
        InputError
            If the folder holds anything else or cannot be written, or an export is unknown.
        """
        layout = self._layout.model_copy(update={"exports": export_kinds(export)})
        pictures = ["pdf"] * report + [kind for kind in layout.exports if kind in PICTURES]
        charts = layout.charts if pictures else []
        # What was loaded in an earlier format is written in today's.
        summary = {**self.summary, "format_version": FORMAT_VERSION}
        with replacing(Path(folder).expanduser()) as new:
            rendered = render_charts(charts, sorted({*pictures, *["svg"] * report}))
            (new / SUMMARY).write_text(summary_json(summary), encoding="utf-8")
            (new / LAYOUT).write_text(layout.model_dump_json(), encoding="utf-8")
            (new / "tables").mkdir()
            for table in layout.tables:
                write_csv(self.tables[table.name], new / "tables" / f"{table.name}.csv")
            self._export_tables(new, layout)
            if pictures:
                (new / "figures").mkdir()
            for_page, drawn = tee(track(rendered, "Drawing figures", len(charts)))
            if report:
                (new / PAGE).write_text(self._page(for_page), encoding="utf-8")
            for chart, files in zip(charts, drawn, strict=True):
                for kind in pictures:
                    (new / "figures" / f"{chart.name}.{kind}").write_bytes(files[kind])

    def _export_tables(self, folder: Path, layout: Layout) -> None:
        files, currency = exported_files(layout), currency_of(self.summary)
        if WORKBOOK in files:
            write_workbook(folder / WORKBOOK, self.summary, self.tables, layout)
        for table in layout.tables:
            if (name := f"tables/{table.name}.tex") in files:
                columns = shown_columns(self.tables[table.name], table, currency)
                (folder / name).write_text(latex_table(table, columns), encoding="utf-8")

    def _page(self, drawn: Iterable[Files]) -> str:
        from taxwright.report.page import render

        return render(self.summary, self.tables, self._layout, (files["svg"] for files in drawn))

    def __repr__(self) -> str:
        warnings = [f"Warning: {warning}" for warning in self.summary["warnings"]]
        return "\n".join([self._layout.title, *self.summary["findings"], *warnings])

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        page = html.escape(self._page(render_charts(self._layout.charts, ["svg"])))
        return f'<iframe srcdoc="{page}" style="width:100%;height:42em;border:0"></iframe>'


def layout_of(result: Result) -> Layout:
    """A result's title, checks, charts and the description of its tables."""
    return result._layout


def summary_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def load(folder: str | os.PathLike[str]) -> Result:
    """Read back a result folder, as written by this release or any earlier one.

    Parameters
    ----------
    folder
        A folder that `Result.save` or the command wrote.

    Returns
    -------
    Result
        The result as it was saved, without its `solution`.

    Raises
    ------
    InputError
        If the folder holds no whole result, or one of a later format.
    """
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
