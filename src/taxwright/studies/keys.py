"""Scenario keys: their base class and shared types, and messages for those that are wrong."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from taxwright.core.errors import InputError, suggestion
from taxwright.readers import parse_rate

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")

Rate = Annotated[float, BeforeValidator(parse_rate)]
# A list, for which a lone value may stand.
Several = Annotated[list[T], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])]


@dataclass(frozen=True)
class Slider:
    """Marks a key as one of the few that matter most, as in `Annotated[float, Slider(0, 5, 0.1)]`.

    The range is the usual one and no limit. On a list, it is that of each entry, and `entries` has
    their names, or is the key beside it that does. A further slider with `when_given` takes the
    first one's place in a scenario that has that key beside it.
    """

    low: float
    high: float
    step: float
    entries: tuple[str, ...] | str = ()
    when_given: str | None = None


class Keys(BaseModel):
    """A table of a scenario. Validators raise `InputError`; the key's path is added for them."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: ValidationInfo) -> Any:
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, bool) for item in items):
            annotation = cls.model_fields[str(info.field_name)].annotation
            if not any(
                part is bool or part is True or part is False for part in type_parts(annotation)
            ):
                raise InputError("true or false does not fit here", fix="Give the value itself")
        return value


class ScenarioKeys(Keys):
    """The top level of a scenario, with the keys that every model has."""

    currency: Annotated[str, Field(max_length=12, pattern=r"^[^\x00-\x1f]*$")] | None = Field(
        None, description='The sign or code that labels money, such as "£". It changes no number.'
    )
    notes: Several[str] = Field(
        default_factory=list, description="Your own caveats, shown with the warnings."
    )
    vary: dict[str, Any] | None = Field(
        None, description="For each key named, a list of values to try, one key at a time."
    )


def validate(keys: type[M], given: Mapping[str, Any], label: str) -> M:
    """The scenario as `keys`, or an error that names the first wrong key and its fix."""
    try:
        return keys.model_validate(given)
    except ValidationError as failure:
        errors = [(_path(error, given), error) for error in failure.errors()]
    # A union complains once for each alternative; the one that got furthest is the one meant.
    unknown = [pair for pair in errors if pair[1]["type"] == "extra_forbidden"]
    rivals = unknown or [pair for pair in errors if pair[0][:1] == errors[0][0][:1]]
    path, error = max(rivals, key=lambda pair: (len(pair[0]), _is_telling(pair[1]["type"])))
    cause = _explain(keys, path, error)
    dotted = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    place = ", ".join(part for part in (label, dotted and f"key {dotted}", cause.place) if part)
    raise InputError(cause.problem, place=place, fix=cause.fix)


def _is_telling(kind: str) -> bool:
    return not kind.endswith(("_type", "_parsing", "instance_of", "literal_error"))


def _path(error: Any, given: Any) -> list[Any]:
    """The error's location, less the names that pydantic gives the alternatives of a union."""
    path = []
    for part in error["loc"]:
        in_table = isinstance(given, Mapping) and part in given
        if in_table or (isinstance(given, list) and isinstance(part, int) and part < len(given)):
            path.append(part)
            given = given[part]
    return [*path, error["loc"][-1]] if error["type"] == "missing" else path


def _explain(keys: type[BaseModel], path: list[Any], error: Any) -> InputError:
    kind, cause = error["type"], error.get("ctx", {}).get("error")
    if isinstance(cause, Exception):
        return cause if isinstance(cause, InputError) else InputError(str(cause))
    if kind == "extra_forbidden":
        names = [part for part in path if isinstance(part, str)]
        return InputError("there is no such key", fix=_nearest(keys, names[:-1], names[-1]))
    if kind == "missing":
        return InputError("it is missing and has no default", fix="Add it to the scenario")
    wanted = error["msg"].replace("Input should", "It should").replace("valid ", "")
    wanted = wanted.partition(", unable to parse")[0].replace(" after validation", "")
    if kind in ("model_type", "dict_type"):
        wanted = "It should be a table of keys"
    wanted = wanted.replace("Tuple", "List").replace("tuple", "list")
    return InputError(f"{repr(error['input'])[:80]} does not fit", fix=wanted)


def _nearest(keys: type[BaseModel], table: list[str], name: str) -> str:
    known, above = list(_key_paths(keys)), list[str]()
    for part in table:  # less any name that the user chose, such as a group's
        above += [part] * ([*above, part] in known)
    beside = [path[-1] for path in known if path[:-1] == above]
    elsewhere = [".".join(path) for path in known if path[-1] == name]
    return f"Did you mean '{min(elsewhere, key=len)}'?" if elsewhere else suggestion(name, beside)


def _key_paths(keys: type[BaseModel], above: tuple[type, ...] = ()) -> Iterator[list[str]]:
    for name, field in keys.model_fields.items():
        name = field.alias or name
        yield [name]
        for part in type_parts(field.annotation):
            if isinstance(part, type) and issubclass(part, BaseModel) and part not in above:
                yield from ([name, *path] for path in _key_paths(part, (*above, keys)))


def type_parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from type_parts(argument)
