"""The kinds of export, and the files that each adds to a result folder."""

from collections.abc import Iterable

from taxwright.core.errors import InputError, suggestion
from taxwright.report.layout import Layout

PICTURES = ("png", "svg")
KINDS = ("xlsx", "tex", *PICTURES)
WORKBOOK = "results.xlsx"
# A longer table is data, which nobody typesets.
MOST_TYPESET_ROWS = 200


def export_kinds(export: str | Iterable[str] | None) -> list[str]:
    """The kinds in "xlsx,png", or in a list of such texts."""
    given = [export] if isinstance(export, str) else list(export or ())
    names = [name.strip().lower().lstrip(".") for text in given for name in str(text).split(",")]
    for name in names:
        if name and name not in KINDS:
            fix = "PDF figures and CSV tables are always written" if name in ("pdf", "csv") else ""
            raise InputError(
                f"'{name}' is no kind of export", place="export", fix=fix or suggestion(name, KINDS)
            )
    return [kind for kind in KINDS if kind in names]


def exported_files(layout: Layout) -> set[str]:
    """The paths, within its folder, of what a result was saved with."""
    typeset = [t for t in layout.tables if t.leads or t.rows <= MOST_TYPESET_ROWS]
    files = {
        "xlsx": [WORKBOOK],
        "tex": [f"tables/{table.name}.tex" for table in typeset],
        **{kind: [f"figures/{c.name}.{kind}" for c in layout.charts] for kind in PICTURES},
    }
    return {name for kind in layout.exports for name in files.get(kind, ())}
