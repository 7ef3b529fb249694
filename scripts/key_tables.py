"""Write the manual's tables of scenario keys from the keys' own definitions.

    python scripts/key_tables.py            rewrite the tables in docs/
    python scripts/key_tables.py --check    fail if one is out of date

A page asks for a table with two comments, between which Cog writes it:

    <!-- [[[cog table("sales", only="search")]]] -->
    <!-- [[[end]]] -->
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cogapp import Cog

from taxwright.readers import ScheduleSource, TableSource
from taxwright.studies import KeyDefinition, key_definitions, study_of
from taxwright.studies.keys import ScenarioKeys

DOCS = Path(__file__).parents[1] / "docs"
SOURCES = {"table": TableSource, "schedule": ScheduleSource}


def table(owner: str, only: str = "", omit: str = "") -> None:
    """Print the keys of a model, of a `"table"` or of a `"schedule"`.

    `only` and `omit` are paths with spaces between. `a` means that key and those within it, and
    `a.` only those within. The rows follow `only`, and otherwise the order of declaration.
    """
    definitions = key_definitions(SOURCES.get(owner) or study_of(owner).keys)
    common_last = sorted(definitions, key=lambda key: key.name in ScenarioKeys.model_fields)
    keys = dict(_flattened(common_last))
    omitted = _matching(keys, omit)
    print("\n| key | default | meaning |\n|---|---|---|")
    for path in _matching(keys, only) or keys:
        if path not in omitted:
            cells = f"`{path}`", _default(path, keys[path]), _meaning(keys[path])
            print("|", " | ".join(cell.replace("|", r"\|") for cell in cells), "|")
    print()


def _flattened(keys: Any, above: str = "") -> Iterator[tuple[str, KeyDefinition]]:
    for key in keys:
        yield above + key.name, key
        entry = "NAME." if "mapping" in key.forms else ""
        yield from _flattened(key.keys, f"{above}{key.name}.{entry}")


def _matching(keys: dict[str, KeyDefinition], names: str) -> list[str]:
    found = []
    for name in names.split():
        paths = [path for path in keys if path == name or path.startswith(f"{name.rstrip('.')}.")]
        if not paths:
            raise KeyError(f"there is no key {name}")
        found += paths
    return found


def _default(path: str, key: KeyDefinition) -> str:
    if key.default_text:
        return key.default_text
    if key.required:
        parent = path.rpartition(".")[0].rpartition(".")[2]
        return f"required in `{parent}`" if parent else "required"
    if key.default in (None, [], {}):
        return "none"
    # The rows that follow give the defaults of a table that is always there.
    return "" if key.keys and not key.forms else f"`{_toml(key.default)}`"


def _meaning(key: KeyDefinition) -> str:
    choices = [f"`{_toml(choice)}`" for choice in key.choices]
    if key.forms or all(choice in key.description for choice in choices):
        return key.description
    return f"{key.description} Give {', '.join(choices[:-1])} or {choices[-1]}."


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{name} = {_toml(each)}' for name, each in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value).removesuffix(".0")


if __name__ == "__main__":
    pages = [page for page in sorted(DOCS.rglob("*.md")) if "[[[cog" in page.read_text("utf-8")]
    options = [*(sys.argv[1:] or ["-r"]), "-P", "-U", "-n", "utf-8", "--verbosity=1"]
    sys.exit(Cog().main(["cog", *options, "-p", "from __main__ import table", *map(str, pages)]))
