"""What the keys of tables and of schedules share."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
)


@dataclass(frozen=True)
class Default:
    """States a default that the field does not hold, as in `Annotated[int | None, Default("all")]`.

    It is for one that a validator fills in, or that depends on other keys or on the data.
    """

    text: str


def not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


def as_list(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


def as_text(value: object) -> object:
    return str(value) if isinstance(value, int) else value


Number = Annotated[float, BeforeValidator(not_boolean), Field(allow_inf_nan=False)]
Name = Annotated[str, BeforeValidator(as_text)]


class SourceKeys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_serializer(mode="wrap")
    def _given_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: v for key, v in serialize(self).items() if key in self.model_fields_set}
