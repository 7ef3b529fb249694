"""JSON, YAML and TOML as plain lists and dictionaries, within limits, and never running code."""

import json
import re
import tomllib
from collections.abc import Iterable, Iterator
from itertools import accumulate, count
from typing import Any

import yaml

from taxwright.core.errors import InputError, check_limit
from taxwright.readers.files import File
from taxwright.readers.limits import MAX_DOCUMENT_BYTES, MAX_DOCUMENT_VALUES, MAX_NESTING
from taxwright.readers.text import decode, quote

_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_JSON_COMMENT = re.compile(rf"({_STRING})|(?://|#)[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_JSON_LAST_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])")
_YAML_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_YAML_TAGS = re.compile(r"!|tag:yaml.org,2002:(?:str|int|float|null|timestamp|map|seq)")
_SIMPLER = "Keep only the parameters that the study needs in the file"


class Unquoted(str):
    """A YAML scalar without quotes, which may stand for a number or for true or false."""


def document_text(file: File, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text of a file that is not too long to parse, and any note on its encoding."""
    check_limit("bytes", len(file.content), MAX_DOCUMENT_BYTES, fix=_SIMPLER, place=file.label)
    return decode(file.content, file.label, encoding)


def load_json(text: str, label: str) -> Any:
    """JSON, with the comments and trailing commas of hand-written files. Numbers are floats."""
    text = _JSON_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    _check_brackets(text, label)
    text = _JSON_LAST_COMMA.sub(lambda found: found[1] or " ", text)
    try:
        return json.loads(
            text, parse_int=float, object_pairs_hook=lambda pairs: _unique(pairs, label)
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not valid JSON ({error.msg.removesuffix(' at').lower()})",
            place=f"{label}, line {error.lineno}",
            fix="Check the commas, brackets and straight double quotes there",
        ) from None


def load_toml(text: str, label: str) -> dict[str, Any]:
    bare = re.sub(rf"{_STRING}|#.*", "", text)
    _check_brackets(bare, label)
    # A dotted key nests as well, and a very long one would take minutes to parse.
    _check_depth(max(run.count(".") for run in re.split(r"[=,\n]", bare)), label)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        problem = f"this is not valid TOML ({error})"
        raise InputError(problem, place=label, fix="Correct that line") from None
    level: list[Any] = [document]
    for depth in count():
        _check_depth(depth, label)
        nested = (node for node in level if isinstance(node, dict | list))
        level = [v for node in nested for v in (node.values() if isinstance(node, dict) else node)]
        if not level:
            break
    return document


def _check_depth(depth: int, label: str) -> None:
    check_limit("levels of nesting", depth, MAX_NESTING, fix=_SIMPLER, place=label)


def _check_brackets(text: str, label: str) -> None:
    bare = re.sub(_STRING, "", text)
    values = sum(map(bare.count, ",[{="))
    check_limit("values", values, MAX_DOCUMENT_VALUES, fix=_SIMPLER, place=label)
    steps = (1 if sign in "[{" else -1 for sign in re.findall(r"[\[\]{}]", bare))
    _check_depth(max(accumulate(steps), default=0), label)


def _unique(pairs: Iterable[tuple[str, Any]], place: str) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if mapping.setdefault(key, value) is not value and mapping[key] != value:
            problem = f"{quote(key)} is given twice, with different values"
            raise InputError(problem, place=place, fix="Keep one")
    return mapping


def load_yaml(text: str, label: str) -> Any:
    """YAML with every scalar left as text or None, so that 010 is not 8 and any date is valid."""
    try:
        events = yaml.parse(text, Loader=_YAML_PARSER)
        builder = _YamlBuilder(events, label)
        documents = [builder.build(e, 0) for e in events if isinstance(e, yaml.NodeEvent)]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"this is not valid YAML ({getattr(error, 'problem', None) or 'a control character'})",
            place=f"{label}, line {mark.line + 1}" if mark else label,
            fix="Check the indentation, which must be spaces, and the quotes there",
        ) from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError("it holds several YAML documents", place=label, fix=_SIMPLER)
    return documents[0] if documents else None


LOADERS = {".json": load_json, ".yaml": load_yaml, ".yml": load_yaml, ".toml": load_toml}


class _YamlBuilder:
    """Counts an alias at its full size and depth, since a short file can stand for a vast one."""

    def __init__(self, events: Iterator[Any], label: str) -> None:
        self._events = events
        self._label = label
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = 0
        self._deepest = 0

    def build(self, event: Any, depth: int) -> Any:
        place = f"{self._label}, line {event.start_mark.line + 1}"
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                problem = f"the alias {quote(event.anchor)} does not follow its anchor"
                raise InputError(problem, place=place, fix="Write the value out")
            value, size, height = self._anchors[event.anchor]
            self._grow(size, depth + height)
            return value
        if event.tag and not _YAML_TAGS.fullmatch(event.tag):
            problem = f"the tag {quote(event.tag)} is not plain data"
            raise InputError(problem, place=place, fix="Remove it")
        before, deepest, self._deepest = self._count, self._deepest, depth
        self._grow(1, depth)
        value = self._content(event, depth, place)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _grow(self, size: int, depth: int) -> None:
        self._count += size
        self._deepest = max(self._deepest, depth)
        check_limit("values", self._count, MAX_DOCUMENT_VALUES, fix=_SIMPLER, place=self._label)
        _check_depth(depth, self._label)

    def _content(self, event: Any, depth: int, place: str) -> Any:
        if isinstance(event, yaml.ScalarEvent):
            if event.value.lower() in ("", "~", "null"):
                return None
            return event.value if event.style else Unquoted(event.value)
        items = []
        while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
            items.append(self.build(child, depth + 1))
        if isinstance(event, yaml.SequenceStartEvent):
            return items
        mapping = _unique(zip(map(str, items[::2]), items[1::2], strict=True), place)
        merged = mapping.pop("<<", [])
        for parent in merged if isinstance(merged, list) else [merged]:
            mapping = (parent if isinstance(parent, dict) else {}) | mapping
        return mapping
