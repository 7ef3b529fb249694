"""What the page may ask for."""

import asyncio
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import tomli_w
from pydantic import BaseModel, Field
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from taxwright.core.errors import InputError, TaxwrightError, check_limit
from taxwright.explorer.assets import Assets
from taxwright.explorer.downloads import DOWNLOADS
from taxwright.explorer.runs import Job, Run, Runner
from taxwright.explorer.views import describe_error, describe_result, describe_tables
from taxwright.explorer.workspace import Workspace

MAX_REQUEST_BYTES = 2_000_000


class _RunRequest(BaseModel, strict=True):
    scenario: Annotated[str, Field(max_length=100)]
    keys: dict[str, Any]
    pinned: int | None = None


class Routes:
    def __init__(self, workspace: Workspace, runner: Runner) -> None:
        self._workspace, self._runner = workspace, runner
        self._saving = asyncio.Lock()  # Matplotlib's settings belong to the process.

    def app(self) -> Starlette:
        routes = [
            Route("/api/index", self.index),
            Route("/api/scenarios/{name}", self.scenario),
            Route("/api/uploads", self.upload, methods=["POST"]),
            Route("/api/runs", self.run, methods=["POST"]),
            Route("/api/runs/{number:int}", self.result),
            Route("/api/runs/{number:int}/pin", self.pin, methods=["POST"]),
            Route("/api/runs/{number:int}/tables", self.tables),
            Route("/api/runs/{number:int}/downloads/{kind}", self.download),
            Route("/{name:path}", Assets().serve),
        ]
        handlers: Any = dict.fromkeys((TaxwrightError, ClientDisconnect), _failure)
        return Starlette(routes=routes, exception_handlers=handlers)

    def index(self, _: Request) -> Response:
        return _json(self._workspace.index())

    def scenario(self, request: Request) -> Response:
        return _json(self._workspace.open(request.path_params["name"]))

    async def upload(self, request: Request) -> Response:
        query, size = request.query_params, int(request.headers.get("content-length", 0))
        name = await self._workspace.upload(
            query.get("name", ""), request.stream(), size, query.get("replaces")
        )
        return _json({"name": name})

    async def run(self, request: Request) -> Response:
        """Lines of JSON: progress, how the inputs were read, and a result or an error."""
        asked = await _run_request(request)
        pinned = None if asked.pinned is None else self._runner.find(asked.pinned)
        job = partial(
            Job, asked.scenario, asked.keys, self._workspace.files(asked.scenario), pinned
        )
        return _Messages(job, self._runner)

    def result(self, request: Request) -> Response:
        return _json(
            describe_result(request.path_params["number"], self._run(request).result, None)
        )

    def pin(self, request: Request) -> Response:
        self._runner.pin(request.path_params["number"])
        return self.result(request)

    def tables(self, request: Request) -> Response:
        return _json(describe_tables(self._run(request).result))

    async def download(self, request: Request) -> Response:
        if request.path_params["kind"] not in DOWNLOADS:
            raise HTTPException(404)
        run, (ending, write) = self._run(request), DOWNLOADS[request.path_params["kind"]]
        folder = Path(tempfile.mkdtemp(dir=self._workspace.private))
        remove = BackgroundTask(shutil.rmtree, folder, ignore_errors=True)
        try:
            async with self._saving:
                await run_in_threadpool(write, run, self._workspace, folder / "download")
        except BaseException:
            await remove()
            raise
        name = self._workspace.stem(run.scenario) + ending
        return FileResponse(folder / "download", filename=name, background=remove)

    def _run(self, request: Request) -> Run:
        return self._runner.find(request.path_params["number"])


class _Messages(Response):
    """A job's messages as they come. The page hangs up on them when it has a newer request."""

    def __init__(self, job: Callable[[Any], Job], runner: Runner) -> None:
        self._loop, self._lines = asyncio.get_running_loop(), asyncio.Queue[bytes]()
        self._job, self._runner = job(self._put), runner

    def _put(self, message: dict[str, Any] | None) -> None:
        line = to_json(message, inf_nan_mode="null") + b"\n" if message else b""
        with suppress(RuntimeError):  # The server has ended.
            self._loop.call_soon_threadsafe(self._lines.put_nowait, line)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        hanging_up = asyncio.ensure_future(receive())
        hanging_up.add_done_callback(lambda _: self._lines.put_nowait(b""))
        self._runner.submit(self._job)
        try:
            headers = [(b"content-type", b"application/jsonl")]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            while line := await self._lines.get():
                await send({"type": "http.response.body", "body": line, "more_body": True})
            await send({"type": "http.response.body"})
        finally:
            self._job.wanted = False
            hanging_up.cancel()


async def _run_request(request: Request) -> _RunRequest:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        fix = "Put long lists in a file"
        check_limit("bytes", len(body), MAX_REQUEST_BYTES, place="the scenario", fix=fix)
    try:
        asked = _RunRequest.model_validate_json(body)
        tomli_w.dumps(asked.keys)  # Whatever runs can then be downloaded.
    except (ValueError, TypeError, RecursionError):
        fix = "Give numbers, text, true or false, and lists and tables of them"
        raise InputError("this is not a scenario", fix=fix) from None
    return asked


def _json(content: Any, status: int = 200) -> Response:
    return Response(to_json(content, inf_nan_mode="strings"), status, media_type="application/json")


async def _failure(_: Request, error: Exception) -> Response:
    return _json({"error": describe_error(error)}, 400)
