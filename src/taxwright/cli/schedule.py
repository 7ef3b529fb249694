"""The command that shows a bracket schedule as it was read."""

from pathlib import Path
from typing import Annotated

import typer

from taxwright.cli.terminal import Debug, failures, say


def schedule(file: Annotated[str, typer.Argument(metavar="FILE")], debug: Debug = False) -> None:
    """Show a bracket schedule as read, and the tax at given incomes."""
    with failures(debug):
        from taxwright.readers import ScheduleSource, read_schedule

        reading = read_schedule(ScheduleSource.model_validate(file), folder=Path())
        say(str(reading.schedule))
