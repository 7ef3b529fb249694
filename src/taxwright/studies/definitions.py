"""A model's keys as data, from which the explorer's controls and the manual's tables are made."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from taxwright.readers import Default, ScheduleSource, TableSource, parse_rate
from taxwright.studies.keys import Slider, type_parts

Form = Literal[
    "rate", "number", "integer", "boolean", "text", "list", "mapping", "table", "schedule"
]
_FORMS: dict[Any, Form] = {
    float: "number",
    int: "integer",
    bool: "boolean",
    str: "text",
    list: "list",
    tuple: "list",
    dict: "mapping",
    TableSource: "table",
    ScheduleSource: "schedule",
}


@dataclass(frozen=True)
class KeyDefinition:
    """`forms` are the types that the value or its entries may take, and `choices` its fixed words.

    `keys` are those of a table within the key. With "list" or "mapping" among the forms, they
    may be those of each entry. `default_text` is empty unless `default` is not the whole truth:
    it then says in words what holds when the key is left out.
    """

    name: str
    title: str
    description: str
    forms: tuple[Form, ...]
    choices: tuple[Any, ...]
    required: bool
    default: Any
    slider: Slider | None
    keys: tuple["KeyDefinition", ...]
    default_text: str = ""


def key_definitions(keys: type[BaseModel]) -> tuple[KeyDefinition, ...]:
    """The definitions of a table of keys, in the order in which they are declared."""
    return tuple(_define(name, field, keys) for name, field in keys.model_fields.items())


def _define(name: str, field: FieldInfo, owner: type[BaseModel]) -> KeyDefinition:
    annotation = field.rebuild_annotation()
    parts = list(type_parts(annotation))
    types = [get_origin(part) or part for part in parts]
    classes = [each for each in types if isinstance(each, type)]
    tables = [c for c in classes if issubclass(c, BaseModel) and c not in (*_FORMS, owner)]
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    return KeyDefinition(
        name=field.alias or name,
        title=field.title or (field.alias or name).replace("_", " ").capitalize(),
        description=field.description or "",
        forms=tuple(dict.fromkeys(_forms(annotation))),
        choices=tuple(c for part in parts if get_origin(part) is Literal for c in get_args(part)),
        required=field.is_required(),
        default=to_jsonable_python(default),
        slider=next((part for part in parts if isinstance(part, Slider)), None),
        keys=key_definitions(tables[0]) if tables else (),
        default_text=next((mark.text for mark in field.metadata if isinstance(mark, Default)), ""),
    )


def _forms(annotation: Any) -> Iterator[Form]:
    kind, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if any(getattr(argument, "func", None) is parse_rate for argument in arguments):
        yield "rate"
        return
    if isinstance(kind, type) and kind in _FORMS:
        yield _FORMS[kind]
    for argument in arguments:
        yield from _forms(argument)
