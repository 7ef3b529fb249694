"""Growth and re-weighting, and the format that must open in every later release."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from search.store.models import (
    HOUSEHOLDS,
    LOWER,
    UPPER,
    Counted,
    assert_identical,
    by_definition,
    contents,
    explore,
    two_taxes,
)

from taxwright import InputError, search

FORMAT_1 = Path(__file__).with_name("format-1")


def test_a_store_changes_no_result(tmp_path):
    assert_identical(explore(tmp_path), explore(None))


@pytest.mark.parametrize("aversion", [0, 1, 4])
def test_reweighting_needs_no_model(tmp_path, aversion):
    explore(tmp_path)
    store = search.Store(tmp_path)
    weight = np.exp(-store.households[:, 0] / 20)
    found = store.reweight(weight, inequality_aversion=aversion)
    expected = by_definition(HOUSEHOLDS, found.policies, weight, aversion)
    np.testing.assert_allclose([found.welfare, found.revenue], expected, rtol=1e-12)


def test_another_objective_solves_only_the_fingerprint(tmp_path):
    explore(tmp_path)
    before, model = contents(tmp_path), Counted()
    explore(tmp_path, model, weight=HOUSEHOLDS[:, 0], inequality_aversion=5)
    assert len(model.calls) == 1
    assert model.calls[0] <= 11 * 7
    assert contents(tmp_path) == before


def test_growth_by_households_and_policies_keeps_what_was_solved(tmp_path):
    first = explore(tmp_path)
    before = {name: content for name, content in contents(tmp_path).items() if ".h5" in name}
    more = search.points(47, [10.0, 0.2], [100.0, 0.8])
    found = explore(tmp_path, households=more, policies=31, rounds=3)
    assert contents(tmp_path).items() >= before.items()
    np.testing.assert_array_equal(found.policies[: len(first.policies)], first.policies)
    np.testing.assert_allclose(
        [found.welfare, found.revenue], by_definition(more, found.policies, None, 2), rtol=1e-12
    )
    pairs = 0
    for path in tmp_path.glob("shards/*.h5"):
        with h5py.File(path) as shard:
            pairs += shard["consumption"].size
    assert pairs == 47 * len(found.policies)
    store = search.Store(tmp_path)
    for row in (0, len(store.policies) - 1):
        expected = two_taxes(more, store.policies[[row]])
        np.testing.assert_allclose(store.responses(row), np.squeeze(expected), rtol=1e-14)


def test_households_are_known_by_their_values(tmp_path):
    explore(tmp_path)
    before = contents(tmp_path)
    rows, weight = [17, 2, 2, 29, 5], [1, 2, 3, 4, 0]
    found = explore(tmp_path, households=HOUSEHOLDS[rows], weight=weight)
    expected = by_definition(HOUSEHOLDS[rows], found.policies, weight, 2)
    np.testing.assert_allclose([found.welfare, found.revenue], expected, rtol=1e-12)
    assert contents(tmp_path) == before


def test_a_narrower_box_reports_only_its_own_policies(tmp_path):
    explore(tmp_path)
    found = search.explore(two_taxes, HOUSEHOLDS, LOWER, [0.2, 0.9], policies=9, store=tmp_path)
    assert found.policies[:, 0].max() == 0.2
    assert search.Store(tmp_path).policies[:, 0].max() == UPPER[0]


def test_rows_of_another_width_are_refused(tmp_path):
    explore(tmp_path)
    with pytest.raises(InputError, match="have 2 columns"):
        search.evaluate(two_taxes, HOUSEHOLDS, [[0.1, 0.1, 0.1]], store=tmp_path)
    with pytest.raises(InputError, match="have 2 columns"):
        search.explore(two_taxes, HOUSEHOLDS, [0], [1], store=tmp_path)


def test_a_store_of_format_1_opens():
    store = search.Store(FORMAT_1)
    assert store.households.tolist() == [[10, 0.5], [20, 0.25], [40, 0.75]]
    found = store.reweight([3, 2, 1], inequality_aversion=3)
    expected = by_definition(store.households, store.policies, [3, 2, 1], 3)
    np.testing.assert_allclose([found.welfare, found.revenue], expected, rtol=1e-12)


def test_a_store_of_format_1_resumes_and_grows(tmp_path):
    folder = Path(shutil.copytree(FORMAT_1, tmp_path / "store"))
    min(folder.glob("shards/*")).unlink()
    model = search.Model(two_taxes, parameters={"goods": 2})
    households = search.Store(folder).households
    held = search.explore(model, households, LOWER, UPPER, policies=2, rounds=2, store=folder)
    np.testing.assert_array_equal(held.policies, search.Store(FORMAT_1).policies)
    found = explore(folder, model, rounds=3)
    np.testing.assert_allclose(found.welfare, by_definition(HOUSEHOLDS, found.policies, None, 2)[0])


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    manifest = json.loads((FORMAT_1 / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps({**manifest, "format_version": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        search.Store(tmp_path)
