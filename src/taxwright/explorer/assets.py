"""The page's own files, and the script that the plotly package ships."""

import re
from importlib.util import find_spec
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from taxwright.core.errors import InputError

STATIC = Path(__file__).with_name("static")
# Windows takes a file's type from its registry, which may call a script plain text.
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# Plotly adds an inline style for its maps, which the page's policy forbids, unless an element
# has this id already.
_MAP_STYLE = re.compile(r'getElementById\("([0-9a-f]{64})"\)')


class Assets:
    """Only the files that were listed at the start are served, so a request names no path."""

    def __init__(self) -> None:
        files = (path for path in STATIC.rglob("*") if path.suffix in _TYPES)
        self._files = {path.relative_to(STATIC).as_posix(): path for path in files}
        script = self._files["plotly.js"] = _plotly_script()
        ids = _MAP_STYLE.findall(script.read_text(encoding="utf-8"))
        marks = "".join(f'<template id="{each}"></template>\n' for each in ids)
        page = (STATIC / "index.html").read_text(encoding="utf-8")
        self._page = page.replace("</head>", f"{marks}</head>")

    async def serve(self, request: Request) -> Response:
        name = request.path_params["name"]
        if not name:
            return HTMLResponse(self._page)
        if name not in self._files:
            raise HTTPException(404)
        path = self._files[name]  # Read whole: in parts, each would wait its turn behind a run.
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])


def _plotly_script() -> Path:
    """Found without importing the package, of which nothing else is needed."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise InputError("plotly is not installed", fix="Install it with: pip install plotly")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
