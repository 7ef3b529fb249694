"""Programs written against a release keep working. The records are never regenerated."""

import pytest
from released import interface

RELEASES = pytest.mark.parametrize(
    "release", interface.releases().values(), ids=interface.releases()
)
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def broken_calls(before, now):
    """The ways in which a call that fitted the parameters `before` could fail `now`."""
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(before):
        if name not in current:
            yield f"{name} is gone"
        elif kind in POSITIONAL and current[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and current[name][2] != default:
            yield f"{name} has another default"
    known = {name for name, _, _ in before}
    for name, kind, default in now:
        if name not in known and default is None and not kind.startswith("VAR"):
            yield f"{name} is new and has no default"


def test_a_broken_call_is_noticed():
    a, b = ["a", POSITIONAL[1], None], ["b", POSITIONAL[1], "1"]
    assert not list(broken_calls([a], [a, b]))
    for changed in (
        [a],
        [b, a],
        [a, ["b", POSITIONAL[1], "2"]],
        [a, b, ["c", "KEYWORD_ONLY", None]],
    ):
        assert list(broken_calls([a, b], changed))


@RELEASES
def test_names_keep_their_import_paths_and_signatures(release):
    now = interface.names()
    assert set(release["names"]) - set(now) == set()
    broken = {path: list(broken_calls(old, now[path])) for path, old in release["names"].items()}
    assert {path: faults for path, faults in broken.items() if faults} == {}


@RELEASES
@pytest.mark.parametrize("section", ["flags", "keys"])
def test_flags_and_scenario_keys_are_kept(release, section):
    now = getattr(interface, section)()
    for name, before in release[section].items():
        assert set(before) - set(now[name]) == set(), name


@RELEASES
def test_examples_keep_their_names(release):
    from taxwright import examples

    assert set(release["outputs"]) <= set(examples.descriptions())
