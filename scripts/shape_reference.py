"""A Griffe extension that fits the API reference to what a user calls and reads."""

from contextlib import suppress
from typing import Any

import griffe

logger = griffe.get_logger(__name__)


class ShapeReference(griffe.Extension):
    def on_module(self, *, mod: griffe.Module, **_: Any) -> None:
        """A lazily imported name would be left out in silence, so it fails the strict build."""
        for name in sorted(set(map(str, mod.exports or ())) - set(mod.members)):
            logger.warning("%s exports %s: import it under TYPE_CHECKING too", mod.path, name)

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        """Nobody builds a result, so a class that lists no parameters shows no constructor."""
        init = cls.members.get("__init__")
        if init and not init.docstring and cls.docstring:
            sections = cls.docstring.parse("numpy", warnings=False)
            if not any(each.kind is griffe.DocstringSectionKind.parameters for each in sections):
                cls.del_member("__init__")

    def on_function(self, *, func: griffe.Function, loader: griffe.GriffeLoader, **_: Any) -> None:
        """A default that is an internal constant is shown as its value."""
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName):
                with suppress(KeyError, AttributeError):  # not one of this package's constants
                    value = loader.modules_collection[parameter.default.canonical_path].value
                    parameter.default = value or parameter.default
