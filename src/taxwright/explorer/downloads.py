"""A run as files that `taxwright run` and `taxwright.load` take."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from taxwright.core.errors import InputError
from taxwright.explorer.runs import Run
from taxwright.explorer.workspace import Workspace, plain_name, unique_name
from taxwright.readers import version

SCENARIO = "scenario.toml"
EXPORTS = ["xlsx", "png"]


def write_scenario(run: Run, workspace: Workspace, path: Path) -> None:
    """The scenario alone. It names files by their whole paths, and uploads by their own names."""
    _check_unchanged(run)
    uploads = [name for name, (file, _) in run.files.items() if workspace.is_upload(file)]
    names = {name: str(file.path) for name, (file, _) in run.files.items() if name not in uploads}
    comments = "".join(
        f"# Put the file that you dropped as {run.files[name][0].path.name} beside this one"
        + f", named {name}" * (name != run.files[name][0].path.name)
        + ".\n"
        for name in uploads
    )
    path.write_text(comments + _toml(run, names), encoding="utf-8")


def write_study(run: Run, _: Workspace, path: Path) -> None:
    """The scenario with its data, which runs on any machine."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        _add_study(run, archive)


def write_result(run: Run, _: Workspace, path: Path) -> None:
    """The result folder, as `taxwright run` writes it."""
    folder = path.with_name("results")
    run.result.save(folder, export=EXPORTS)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.rglob("*")):
            archive.write(file, file.relative_to(folder))


# By what the page asks for: the end of the file's name, and what writes it.
DOWNLOADS = {
    "scenario": (".toml", write_scenario),
    "study": ("-with-data.zip", write_study),
    "result": ("-results.zip", write_result),
}


def _add_study(run: Run, archive: zipfile.ZipFile) -> None:
    _check_unchanged(run)
    names: dict[str, str] = {}
    for name, (file, _) in run.files.items():
        names[name] = unique_name(plain_name(name), {SCENARIO, *names.values()})
        archive.write(file.target, names[name])
    archive.writestr(SCENARIO, _toml(run, names))


def _check_unchanged(run: Run) -> None:
    for name, (file, as_read) in run.files.items():
        if version(file.path) != as_read or file.path.resolve() != file.target:
            problem = "it has changed since this result was computed"
            raise InputError(problem, place=name, fix="Change any setting to read it again")


def _toml(run: Run, names: Mapping[str, str]) -> str:
    def renamed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: renamed(each) for key, each in value.items()}
        if isinstance(value, list):
            return [renamed(each) for each in value]
        return names.get(value, value) if isinstance(value, str) else value

    return tomli_w.dumps(renamed(run.keys))
