"""The `taxwright` command. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from taxwright.cli import commands, explore, schedule
from taxwright.version import __version__

app = typer.Typer(
    help="Find optimal taxes, and measure what a reform does to welfare.",
    epilog="Start with: taxwright run sales-us",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    commands.examples,
    commands.new,
    commands.check,
    commands.run,
    commands.compare,
    explore.explore,
    schedule.schedule,
    commands.replicate,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"taxwright {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    # Numba and Matplotlib make many lasting objects; scanning them costs half a second.
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="taxwright")
