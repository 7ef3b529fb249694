"""Keys as data, and what every model's keys must say of themselves."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field

from taxwright.readers import Default, ScheduleSource, TableSource
from taxwright.studies import MODELS, key_definitions, prepare, study_of
from taxwright.studies.definitions import takes_stated_default
from taxwright.studies.keys import Keys, Rate, Several, Slider

DOCS = Path(__file__).parents[2] / "docs"
OWNERS = [*MODELS, TableSource, ScheduleSource]
SLIDER = Slider(0, 1, 0.1)
# A scenario of each model in which all its sliders apply.
SCENARIOS = {
    "sales": {"search": {"policies": 10}},
    "capital": {"reform": {}},
    "income": {"welfare": {"aversion": 6e-6}, "skills": {"points": 11}},
}


class Inner(Keys):
    size: int = Field(description="How many.")


class Sample(Keys):
    top_rate: Annotated[Rate, SLIDER] = Field(default=0.4, description="The last rate.")
    optional: Annotated[Rate, SLIDER] | None = None
    listed: Several[Annotated[Rate, SLIDER]] = Field(default_factory=lambda: [0.1])
    outside: Annotated[Rate | list[Rate] | None, SLIDER, Default("as `top_rate`")] = None
    pairs: dict[str, tuple[Rate, Rate]] = Field(default_factory=dict)
    mixed: Rate | list[tuple[float, float]] = 0.0
    aversion: float | Literal["calibrate"] = Field(default="calibrate", title="Own title")
    inner: Inner = Inner(size=3)
    entries: list[Inner] = Field(default_factory=list)
    table: TableSource
    law: ScheduleSource | None = None
    function: Callable[[float], float] | None = None
    either: Callable[[float], float] | float = 0.0


KEYS = {key.name: key for key in key_definitions(Sample)}


def flattened(keys, above=""):
    for key in keys:
        yield above + key.name, key
        yield from flattened(key.keys, f"{above}{key.name}.")


def keys_of(owner):
    return dict(flattened(key_definitions(study_of(owner).keys if owner in MODELS else owner)))


@pytest.mark.parametrize(
    ("name", "forms"),
    [
        ("top_rate", {"rate"}),
        ("optional", {"rate"}),
        ("listed", {"list", "rate"}),
        ("outside", {"list", "rate"}),
        ("pairs", {"mapping", "text", "list", "rate"}),
        ("mixed", {"rate", "list", "number"}),
        ("aversion", {"number"}),
        ("table", {"table"}),
        ("law", {"schedule"}),
    ],
)
def test_forms_are_seen_through_unions_and_lists(name, forms):
    assert set(KEYS[name].forms) == forms


def test_sliders_are_seen_through_unions_and_lists():
    marked = [name for name, key in KEYS.items() if key.slider == SLIDER]
    assert marked == ["top_rate", "optional", "listed", "outside"]


def test_a_key_that_takes_only_a_function_is_python_only():
    assert [name for name, key in KEYS.items() if key.python_only] == ["function"]
    assert keys_of("income")["current_tax.function"].python_only


def test_the_elasticity_has_a_slider_that_suits_baskets():
    (slider,) = keys_of("sales")["elasticity"].special_sliders
    assert (slider.when_given, slider.low) == ("baskets", 0)
    for end in (slider.low, slider.high):
        prepare("sales-uk-vat", {"elasticity": end})


@pytest.mark.parametrize(
    ("model", "given", "key", "expected"),
    [
        ("income", {"skills": {"points": 11}}, "skills.range", True),
        ("sales", {}, "households.file", True),
        ("sales", {"households": {"file": "a.xlsx"}}, "households.sheet", True),
        ("sales", {"compare": {"a": {"income": {}}}}, "compare.a.inequality_aversion", True),
        ("sales", {"compare": {"a": {"income": {}}}}, "compare.b.inequality_aversion", False),
        ("sales", {}, "policies.file", False),
        ("capital", {"reform": {"capital": 0.3}}, "reform.labor", True),
        ("capital", {}, "reform.labor", False),
        ("capital", {}, "skills.range", False),
        ("reform", {"calculator": {"years": [2026, 2027]}}, "calculator.year", False),
    ],
)
def test_a_default_holds_only_in_a_table_that_is_in_use(model, given, key, expected):
    assert takes_stated_default(key_definitions(study_of(model).keys), given, key) is expected


def test_titles_descriptions_and_choices():
    assert (KEYS["top_rate"].title, KEYS["top_rate"].description) == ("Top rate", "The last rate.")
    assert (KEYS["aversion"].title, KEYS["aversion"].choices) == ("Own title", ("calibrate",))


def test_defaults_are_plain_data_or_words():
    assert [KEYS[name].default for name in ("listed", "inner")] == [[0.1], {"size": 3}]
    assert [name for name, key in KEYS.items() if key.required] == ["table"]
    assert {key.default_text for key in KEYS.values()} == {"", KEYS["outside"].default_text}
    assert KEYS["outside"].default_text == "as `top_rate`"


def test_tables_have_their_keys_and_sources_do_not():
    assert [name for name, _ in flattened(KEYS.values()) if "." in name] == [
        "inner.size",
        "entries.size",
    ]


@pytest.mark.parametrize("owner", OWNERS)
def test_every_key_is_described_in_sentences(owner):
    assert not [path for path, key in keys_of(owner).items() if not key.description.endswith(".")]


@pytest.mark.parametrize("model", MODELS)
def test_the_ends_and_the_default_of_each_slider_are_accepted(model, tmp_path):
    households = tmp_path / "households.csv"
    households.write_text("earnings,other_income\n0,100\n20000,0\n60000,500\n")
    flat = {"thresholds": [0], "rates": [0.2]}
    supply = {"form": "constant", "compensated_elasticity": 0.25}
    population = {"households": str(households), "old": flat, "supply": supply}
    scenarios = SCENARIOS | {"reform": {**population, "new": flat}, "brackets": population}
    marked = {path: key for path, key in keys_of(model).items() if key.slider}
    assert 3 <= len(marked) <= 6
    for path, key in marked.items():
        low, high = key.slider.low, key.slider.high
        assert 0 < key.slider.step <= (high - low) / 10
        is_list = isinstance(key.default, list)
        defaults = key.default if is_list else [key.default] * (key.default is not None)
        assert all(low <= value <= high for value in defaults)
        values = [[end] * len(defaults) if is_list else end for end in (low, high)]
        for value in values + [key.default] * bool(defaults):
            prepare({"model": model, **scenarios[model]}, {path: value})


@pytest.mark.parametrize("owner", OWNERS)
def test_every_key_is_in_the_manual(owner):
    """Keys that are declared once and used in several places, as a grid's are, need one row."""
    pages = "\n".join(page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    rows = re.findall(r"^\| `(?:\w+\.)*(\w+)` \|.*?\| (.*) \|$", pages, re.MULTILINE)
    assert not [
        path
        for path, key in keys_of(owner).items()
        if not any(name == key.name and text.startswith(key.description) for name, text in rows)
    ]
