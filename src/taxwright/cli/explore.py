"""The command that serves the explorer."""

import signal
import threading
import webbrowser
from contextlib import suppress
from typing import Annotated

import typer

from taxwright.cli.terminal import Debug, failures


def explore(
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO]", help="A TOML file, or the name of a bundled example."),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65535, show_default=False, help="By default, any free port."
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    debug: Debug = False,
) -> None:
    """Try out changes on a page in your browser."""
    with failures(debug), suppress(KeyboardInterrupt):
        from taxwright.explorer import serving

        with serving(scenario, port) as (address, serve):
            _end_as_on_interrupt()
            print(f"The explorer is at {address}\nPress Ctrl-C to end it.", flush=True)
            if not no_browser:  # Some browsers do not return until they are closed.
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            serve()


def _end_as_on_interrupt() -> None:
    """So that uploads are removed when the terminal is closed or the process is told to end."""
    for ending in (each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")):
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, lambda *_: signal.raise_signal(signal.SIGINT))
