"""Run the manual's examples, and write what they give into their pages.

    python scripts/run_manual.py          rewrite every tutorial's output, numbers and pictures
    python scripts/run_manual.py PAGE...  the same for these pages

tests/test_manual.py runs every page in the same way, and fails if one is out of date. A page runs
from top to bottom in an empty folder, and all its Python shares a namespace.

    a fence with a title        is a file
    a `python` fence            is executed
    an `sh` fence               has its `taxwright` lines run, and they must succeed
    an `output` fence           is filled with what the fence before it printed
    <!-- python ... -->         is executed and not shown: it names numbers and asserts claims
    <span data-value="x:.1%">   is filled with that expression, in that format
    picture(result, "NAME")     draws the result's figure as figures/PAGE-NAME.png
"""

import io
import json
import re
import shlex
import sys
import textwrap
from contextlib import chdir, redirect_stdout
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin
from typer.testing import CliRunner

from taxwright import Result
from taxwright.cli import app
from taxwright.report import Chart, layout_of
from taxwright.report.drawing import draw

DOCS = Path(__file__).resolve().parents[1] / "docs"
STEP = re.compile(
    r'^```(?P<language>\w+)(?: title="(?P<file>[^"]+)")?\n(?P<fence>.*?)^```$'
    r"|^<!-- python\n(?P<hidden>.*?)^-->$"
    r'|<span data-value="(?P<field>[^"]+)">(?P<quoted>.*?)</span>',
    re.MULTILINE | re.DOTALL,
)
# Machines differ in their last digits, so a number on the edge of rounding may go either way.
NUMBER_TOLERANCE = 1e-4
# Of the largest value in a series: about two pixels.
PICTURE_TOLERANCE = 5e-3
WIDTH = 78  # of printed output, which then fits the page


class Page:
    """A page of the manual that has been run: its `text` and `pictures` as they should be.

    Without `reports`, commands skip their reports, which take longer to draw than to solve.
    """

    def __init__(self, path: Path, reports: bool = True) -> None:
        self._reports = reports
        self.path = path.resolve()
        self.pictures: dict[Path, Chart] = {}
        self._printed = ""
        script = ModuleType("manual")
        self._names = vars(script)
        self._names["picture"] = self._picture
        self._source = path.read_text(encoding="utf-8")
        sys.modules["manual"] = script  # where a page's own classes and functions are looked up
        try:
            with TemporaryDirectory() as folder, chdir(folder):
                self.text = STEP.sub(self._run, self._source)
        finally:
            del sys.modules["manual"]

    def stale_pictures(self) -> list[str]:
        """Those that were drawn from other data. Their bytes vary with Matplotlib's version."""
        return [
            path.name
            for path, chart in self.pictures.items()
            if not (path.exists() and _alike(_drawn_from(path), _content(chart)))
        ]

    def save(self) -> None:
        self.path.write_text(self.text, encoding="utf-8")
        for path, chart in self.pictures.items():
            _save_picture(chart, path)

    def _run(self, step: re.Match[str]) -> str:
        if step["field"]:
            return _with(step, "quoted", self._quote(step["field"], step["quoted"]))
        if step["language"] == "output":
            return _with(step, "fence", _wrapped(self._printed))
        if step["file"]:
            Path(step["file"]).parent.mkdir(parents=True, exist_ok=True)
            Path(step["file"]).write_text(step["fence"], encoding="utf-8")
        elif step["hidden"]:
            self._execute(step, "hidden")
        elif step["language"] == "python":
            self._printed = self._execute(step, "fence")
        elif step["language"] == "sh":
            lines = step["fence"].replace("\\\n", " ").splitlines()
            commands = [line for line in lines if line.startswith("taxwright ")]
            self._printed = "".join(map(self._command, commands))
        return step[0]

    def _command(self, line: str) -> str:
        arguments = shlex.split(line, comments=True)[1:]
        if not self._reports and arguments[0] in ("run", "compare"):
            arguments.append("--no-report")
        done = CliRunner().invoke(app, arguments)
        assert done.exit_code == 0, f"{line}\n{done.output}"
        return done.stdout

    def _execute(self, step: re.Match[str], part: str) -> str:
        # With the lines above it, a traceback shows the page's own line.
        above = "\n" * self._source.count("\n", 0, step.start(part))
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(above + step[part], self.path, "exec"), self._names)
        return printed.getvalue()

    def _quote(self, field: str, quoted: str) -> str:
        expression, _, form = field.partition(":")
        value = eval(expression, self._names)
        if isinstance(value, str):
            return value
        near = [format(value * (1 + sign * NUMBER_TOLERANCE), form) for sign in (-1, 1)]
        return quoted if quoted in near else format(value, form)

    def _picture(self, result: Result, figure: str, name: str = "") -> None:
        link = f"figures/{self.path.stem}-{name or figure}.png"
        assert f"]({link})" in self._source, f"{self.path.name} does not show {link}"
        charts = {chart.name: chart for chart in layout_of(result).charts}
        self.pictures[self.path.parent / link] = charts[figure]


def has_examples(path: Path) -> bool:
    steps = STEP.finditer(path.read_text(encoding="utf-8"))
    return any(step["file"] or step["language"] in ("python", "sh") for step in steps)


def _with(step: re.Match[str], part: str, text: str) -> str:
    before, after = (end - step.start() for end in step.span(part))
    return step[0][:before] + text + step[0][after:]


def _wrapped(printed: str) -> str:
    lines = printed.strip("\n").splitlines()
    return "".join(textwrap.fill(line, WIDTH, subsequent_indent="  ") + "\n" for line in lines)


def _content(chart: Chart) -> Any:
    """All that a picture shows, to five digits. The title and the caption are not drawn."""
    panels = json.dumps(asdict(chart)["panels"])
    return json.loads(panels, parse_float=lambda text: float(f"{float(text):.5g}"))


def _save_picture(chart: Chart, path: Path) -> None:
    drawn, notes = io.BytesIO(), PngImagePlugin.PngInfo()
    draw(chart).savefig(drawn, format="png", dpi=110)
    notes.add_text("chart", json.dumps(_content(chart)), zip=True)
    small = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    path.parent.mkdir(exist_ok=True)
    small.save(path, optimize=True, pnginfo=notes)


def _drawn_from(path: Path) -> Any:
    with Image.open(path) as image:
        return json.loads(image.info.get("chart", "null"))


def _alike(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_alike(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        if not all(value is None or isinstance(value, float) for value in old + new):
            return all(map(_alike, old, new))
        first, second = np.array([old, new], dtype=float)
        room = PICTURE_TOLERANCE * np.nanmax(np.abs(second), initial=0)
        return np.allclose(first, second, rtol=0, atol=room, equal_nan=True)
    if isinstance(old, float) and isinstance(new, float):
        return _alike([old], [new])
    return old == new


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or sorted((DOCS / "tutorials").glob("*.md"))):
        print(path.name, flush=True)
        Page(path).save()
