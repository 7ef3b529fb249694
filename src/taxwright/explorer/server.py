"""Listening on this machine alone, until interrupted."""

import errno
import os
import secrets
import socket
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from taxwright.core.errors import InputError
from taxwright.explorer.guard import HOST, Guard
from taxwright.explorer.routes import Routes
from taxwright.explorer.runs import Runner
from taxwright.explorer.workspace import Workspace


@contextmanager
def serving(scenario: str | None, port: int) -> Iterator[tuple[str, Callable[[], None]]]:
    """Yield the page's address, and a function that serves it. Port 0 takes any free one."""
    with tempfile.TemporaryDirectory(prefix="taxwright-", ignore_cleanup_errors=True) as private:
        workspace = Workspace(scenario, Path(private))
        with _listen(port) as listener:
            port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
            runner = Runner()
            config = uvicorn.Config(
                Guard(Routes(workspace, runner).app(), token, port),
                log_level="error",
                access_log=False,
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
            )
            server = _Server(config, runner.close)
            yield f"http://{HOST}:{port}/{token}/", lambda: server.run([listener])


class _Server(uvicorn.Server):
    """Ends at once: a run or an upload that is under way is of no use afterwards."""

    def __init__(self, config: uvicorn.Config, end_runs: Callable[[], None]) -> None:
        super().__init__(config)
        self._end_runs = end_runs

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._end_runs()
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await super().shutdown(sockets)


def _listen(port: int) -> socket.socket:
    # With the protocol named, asyncio sends small replies at once and not after 40 ms.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # On Windows this would let two programs share the port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((HOST, port))
        listener.listen()
    except OSError as error:
        listener.close()
        busy = error.errno == errno.EADDRINUSE
        problem = "another program is using it" if busy else f"it cannot be used ({error.strerror})"
        fix = "Give another --port, or leave it out to take a free one"
        raise InputError(problem, place=f"port {port}", fix=fix) from None
    return listener
