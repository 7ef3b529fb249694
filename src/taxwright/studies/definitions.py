"""A model's keys as data, from which the explorer's controls and the manual's tables are made."""

from collections.abc import Callable, Iterator, Mapping, Sequence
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
    it then says in words what holds when the key is left out. `special_sliders` take the place of
    `slider` beside certain other keys. No scenario file can give a key that is `python_only`.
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
    special_sliders: tuple[Slider, ...] = ()
    python_only: bool = False

    @property
    def inner_keys(self) -> tuple["KeyDefinition", ...]:
        """`keys`, or those that say how a table or a schedule is read."""
        if "schedule" in self.forms:
            return key_definitions(ScheduleSource)
        return self.keys or (key_definitions(TableSource) if "table" in self.forms else ())


def key_definitions(keys: type[BaseModel]) -> tuple[KeyDefinition, ...]:
    """The definitions of a table of keys, in the order in which they are declared."""
    return tuple(_define(name, field, keys) for name, field in keys.model_fields.items())


def takes_stated_default(
    level: Sequence[KeyDefinition], given: Mapping[str, Any], dotted: str
) -> bool:
    """Whether `given` leaves out this key, or its table, for a default that a run works out."""
    name, _, rest = dotted.partition(".")
    key, value = next((each for each in level if each.name == name), None), given.get(name)
    if key is None:
        return False
    if value in (None, [], {}):
        return bool(key.default_text) and not key.default_text.startswith(("none", "required"))
    if "mapping" in key.forms and isinstance(value, Mapping):
        entry, _, rest = rest.partition(".")
        value = value.get(entry)
    return isinstance(value, Mapping) and takes_stated_default(key.inner_keys, value, rest)


def _define(name: str, field: FieldInfo, owner: type[BaseModel]) -> KeyDefinition:
    annotation = field.rebuild_annotation()
    parts = list(type_parts(annotation))
    types = [get_origin(part) or part for part in parts]
    classes = [each for each in types if isinstance(each, type)]
    tables = [c for c in classes if issubclass(c, BaseModel) and c not in (*_FORMS, owner)]
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    sliders = [part for part in parts if isinstance(part, Slider)]
    forms = tuple(dict.fromkeys(_forms(annotation)))
    return KeyDefinition(
        name=field.alias or name,
        title=field.title or (field.alias or name).replace("_", " ").capitalize(),
        description=field.description or "",
        forms=forms,
        choices=tuple(c for part in parts if get_origin(part) is Literal for c in get_args(part)),
        required=field.is_required(),
        default=to_jsonable_python(default),
        slider=next((each for each in sliders if not each.when_given), None),
        keys=key_definitions(tables[0]) if tables else (),
        default_text=next((mark.text for mark in field.metadata if isinstance(mark, Default)), ""),
        special_sliders=tuple(each for each in sliders if each.when_given),
        python_only=Callable in types and not forms and not tables,
    )


def _forms(annotation: Any) -> Iterator[Form]:
    kind, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if any(getattr(argument, "func", None) is parse_rate for argument in arguments):
        yield "rate"
        return
    if isinstance(kind, type) and kind in _FORMS:
        yield _FORMS[kind]
    for argument in () if kind is Callable else arguments:
        yield from _forms(argument)
