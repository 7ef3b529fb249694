"""Text, progress bars and failures on the terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from taxwright.core.errors import TaxwrightError

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]

HEADING_WIDTH = 14  # a longer one wraps, unless its column is wider

# Users' text must not move the cursor, recolour the screen or reverse the line.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def say(text: str = "", *, bullet: str = "", error: bool = False) -> None:
    """Print plain text. On a terminal a paragraph with a `bullet` is wrapped under it."""
    stream = sys.stderr if error else sys.stdout
    text = bullet + _CONTROLS.sub(" ", text)
    if bullet and stream.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        indent = " " * len(bullet)
        text = textwrap.fill(
            text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
    print(text, file=stream)


@contextmanager
def failures(debug: bool) -> Iterator[None]:
    """Turn an error into a message and an exit status."""
    try:
        yield
    except (typer.Exit, BrokenPipeError):
        raise
    except Exception as error:
        if debug:
            import traceback

            traceback.print_exc()
        if isinstance(error, TaxwrightError):
            say(
                str(error),
                bullet="No solution: " if error.exit_status == 3 else "Error: ",
                error=True,
            )
            raise typer.Exit(error.exit_status) from None
        advice = "This is a fault in Taxwright; --debug shows where."
        say(f"{type(error).__name__}: {error}. {advice}", bullet="Error: ", error=True)
        raise typer.Exit(1) from None


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress of the work on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    from taxwright.core.tasks import reporting_to

    bars = Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    shown: dict[str, Any] = {}

    def update(label: str, done: int, total: int) -> None:
        if label not in shown:
            shown[label] = bars.add_task(label)
        bars.update(shown[label], completed=done, total=total, visible=done < total)

    with bars, reporting_to(update):
        bars.add_task("Working (a first run also compiles)", total=None)
        yield


def show_table(columns: dict[str, list[str]]) -> None:
    """Print cells under their headings, aligned to the right."""
    headings = [
        textwrap.wrap(heading, max([HEADING_WIDTH, *map(len, values)]), break_long_words=False)
        for heading, values in columns.items()
    ]
    height = max(map(len, headings))
    cells = [
        [*[""] * (height - len(lines)), *lines, *values]
        for lines, values in zip(headings, columns.values(), strict=True)
    ]
    widths = [max(map(len, column)) for column in cells]
    say()
    for row in zip(*cells, strict=True):
        say("".join(cell.rjust(width + 3) for cell, width in zip(row, widths, strict=True)))
