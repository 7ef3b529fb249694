"""The manual's examples, page by page, each page in an empty folder.

A fence with a title is a file, Python fences share a namespace, and `taxwright` lines in shell
fences must succeed.
"""

import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import pytest
from typer.testing import CliRunner

from taxwright.cli import app

DOCS = Path(__file__).parents[1] / "docs"
FENCE = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def steps(page):
    for language, title, text in FENCE.findall(page.read_text(encoding="utf-8")):
        if title:
            yield "file", (Path(title), text)
        elif language == "python":
            yield "python", text
        elif language == "sh":
            lines = text.replace("\\\n", " ").splitlines()
            yield from (("command", line) for line in lines if line.startswith("taxwright "))


PAGES = [page for page in sorted(DOCS.rglob("*.md")) if any(steps(page))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = ModuleType("manual")
    monkeypatch.setitem(sys.modules, "manual", script)
    for kind, step in steps(page):
        if kind == "file":
            path, text = step
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(step, page.name, "exec"), vars(script))
        else:
            done = CliRunner().invoke(app, shlex.split(step, comments=True)[1:])
            assert done.exit_code == 0, f"{step}\n{done.output}"
