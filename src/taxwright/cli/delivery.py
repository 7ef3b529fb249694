"""What follows every command that makes a result: saving it, and saying what was found."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from taxwright.cli.terminal import progress_bars, say, show_table
from taxwright.core.formatting import shortened

if TYPE_CHECKING:
    from taxwright.report import Result

WIDEST_CELL = 36


@dataclass(frozen=True)
class Output:
    """`tables` are printed under the findings, if the result has them."""

    as_json: bool
    report: bool
    export: Sequence[str] | None
    tables: Sequence[str] = ()


def deliver(solve: Callable[[], "Result"], out: Path, output: Output) -> "Result":
    from taxwright.report import (
        PAGE,
        check_destination,
        drawing_processes,
        export_kinds,
        summary_json,
    )

    # These two can refuse, so they come before the work.
    export = export_kinds(output.export)
    check_destination(out.expanduser())
    with drawing_processes() if output.report else nullcontext(), progress_bars():
        result = solve()
        result.save(out, report=output.report, export=export)
    if output.as_json:
        print(summary_json(result.summary), end="")
    else:
        for finding in result.summary["findings"]:
            say(finding, bullet="- ")
        _show_tables(result, output.tables)
    for warning in result.summary["warnings"]:
        say(warning, bullet="Warning: ", error=True)
    if not output.as_json:
        say(f"\nResults are in {out}" + f"; open {out / PAGE}" * output.report)
    return result


def _show_tables(result: "Result", names: Sequence[str]) -> None:
    from taxwright.report import currency_of, layout_of, shown_columns

    for table in layout_of(result).tables:
        if table.name in names and table.rows:
            columns = shown_columns(result.tables[table.name], table, currency_of(result.summary))
            show_table({c.heading: [shortened(t, WIDEST_CELL) for t in c.texts] for c in columns})
