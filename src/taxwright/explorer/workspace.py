"""The scenarios that the page may open, and the files that they may read."""

import re
import shutil
import tempfile
import tomllib
from collections.abc import AsyncIterator
from itertools import count
from pathlib import Path
from typing import Any

from taxwright import examples
from taxwright.core.errors import InputError, check_limit
from taxwright.readers import (
    MAX_FILE_BYTES,
    SMALLER,
    PermittedFile,
    ScheduleSource,
    TableSource,
    bundled_schedules,
    has_file,
    locate,
    unconfined,
)
from taxwright.report import PALETTE
from taxwright.studies import (
    MODELS,
    ScenarioKeys,
    key_definitions,
    leaves,
    open_scenario,
    prepare,
    scenario_name,
    study_of,
)

OWN = "own"  # stands for the user's scenario where an example's name would
MOST_UPLOADED_BYTES = 4 * MAX_FILE_BYTES


class Workspace:
    """`private` is a folder that only this user can read, and that is removed on exit."""

    def __init__(self, scenario: str | None, private: Path) -> None:
        self.private, self._source = private, scenario
        data = (p for p in sorted(examples.FOLDER.glob("*.*")) if p.suffix not in (".py", ".toml"))
        self._bundled = {path.name: PermittedFile.at(path) for path in data}
        self._own: dict[str, PermittedFile] = {}
        self._named: set[str] = set()
        self._uploads: dict[str, PermittedFile] = {}
        self._uploaded_bytes = 0
        self._start: str | None = None
        if scenario is not None:
            opened = open_scenario(scenario, {})
            self._start = opened.label if opened.bundled else OWN
            self._keys(self._start)

    def index(self) -> dict[str, Any]:
        """What the first screen offers."""
        listed = [
            {"name": name, "description": description, "model": _example(name)["model"]}
            for name, description in examples.descriptions().items()
        ]
        return {
            "start": self._start,
            "own": self._source if self._start == OWN else None,
            "models": MODELS,
            "examples": listed,
            "largest_upload": MAX_FILE_BYTES,
            "palette": PALETTE,
        }

    def open(self, name: str) -> dict[str, Any]:
        """A scenario's keys as they are on disk now, and the definitions of its controls."""
        keys = self._keys(name)
        kinds: dict[str, Any] = {"table": TableSource, "schedule": ScheduleSource}
        kinds["scenario"] = study_of(keys["model"]).keys
        own = self._own if name == OWN else sorted(_texts(keys) & {*self._bundled})
        return {
            "name": name,
            "keys": keys,
            "definitions": {kind: key_definitions(table) for kind, table in kinds.items()},
            "shared": [*ScenarioKeys.model_fields],
            "files": [*own, *self._uploads],
            "schedules": bundled_schedules(),
        }

    def files(self, name: str) -> dict[str, PermittedFile]:
        """What a scenario may read. Example data never stand in for a missing own file."""
        if name != OWN:
            return self._bundled | self._uploads
        bundled = {each: file for each, file in self._bundled.items() if each not in self._named}
        return bundled | self._own | self._uploads

    def is_upload(self, file: PermittedFile) -> bool:
        return file.path.is_relative_to(self.private)

    def stem(self, name: str) -> str:
        """What a scenario's downloads are called."""
        return scenario_name(str(self._source)) if name == OWN else name

    async def upload(
        self, name: str, chunks: AsyncIterator[bytes], size: int, replaces: str | None
    ) -> str:
        """Keep a file and return its name, which is new unless it `replaces` its namesake."""
        name = plain_name(name)
        folder, written = Path(tempfile.mkdtemp(dir=self.private)), 0
        try:
            self._check_size(size, name)
            with (folder / name).open("wb") as file:
                async for chunk in chunks:
                    written += len(chunk)
                    self._check_size(written, name)
                    file.write(chunk)
        except BaseException as error:
            shutil.rmtree(folder, ignore_errors=True)
            if isinstance(error, OSError):
                problem = f"it could not be kept ({error.strerror})"
                raise InputError(problem, place=name, fix="Free some space, or rename it") from None
            raise
        self._uploaded_bytes += written
        taken = {*self._bundled, *self._own, *self._uploads, *bundled_schedules()}
        kept = unique_name(name, taken - ({replaces} & {*self._uploads}))
        self._uploads[kept] = PermittedFile.at(folder / name)
        return kept

    def _check_size(self, size: int, name: str) -> None:
        check_limit("bytes", size, MAX_FILE_BYTES, place=name, fix=SMALLER)
        total, fix = self._uploaded_bytes + size, "Start the explorer again"
        check_limit("bytes of uploads in all", total, MOST_UPLOADED_BYTES, place=name, fix=fix)

    @unconfined()
    def _keys(self, name: str) -> dict[str, Any]:
        if name != OWN or self._start != OWN or self._source is None:
            return _example(name)
        scenario = open_scenario(self._source, {})
        if scenario.keys.get("model") not in MODELS:
            prepare(self._source)  # which says what is wrong with the model
        self._named = _texts(scenario.keys)
        names = sorted(name for name in self._named if has_file(name, scenario.folder))
        self._own = {name: PermittedFile.at(locate(name, scenario.folder)) for name in names}
        return scenario.keys


def _example(name: str) -> dict[str, Any]:
    return tomllib.loads(examples.scenario_file(name).read_text(encoding="utf-8"))


def _texts(keys: dict[str, Any]) -> set[str]:
    return {value for value in leaves(keys) if isinstance(value, str)}


def plain_name(name: str) -> str:
    """A file's own name, without its folders or anything that a file system could mistake."""
    last = re.split(r"[/\\]", name)[-1][-120:]
    plain = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in last)
    return plain.strip(" .~") or "data"


def unique_name(name: str, taken: set[str]) -> str:
    stem, dot, suffixes = name.partition(".")
    names = (f"{stem}-{n}{dot}{suffixes}" if n > 1 else name for n in count(1))
    folded = {each.casefold() for each in taken}
    return next(each for each in names if each.casefold() not in folded)
