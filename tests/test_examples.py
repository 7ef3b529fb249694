"""Every bundled example, from scenario to saved result."""

import pandas as pd
import pytest
from released import interface
from report import visible
from under_taxcalc import example_marks

import taxwright
from taxwright import examples


def with_its_overrides(name):
    """An example under Tax-Calculator runs on a small sample, beside its other tests."""
    marks = example_marks(name)
    return pytest.param(name, {"calculator.sample": 100} if marks else {}, id=name, marks=marks)


@pytest.mark.parametrize(("name", "overrides"), [*map(with_its_overrides, examples.descriptions())])
def test_an_example_solves_draws_and_reads_back(name, overrides, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = taxwright.run(name, overrides)
    assert len(result.summary["findings"]) >= 3
    assert result.summary["checks"]
    goods = result.tables["goods"]["name"] if "goods" in result.tables else ()
    own_names = {*goods, *result.summary["scenario"].get("compare", ())}
    assert visible.jargon(result) - own_names == set()
    for release in interface.releases().values():
        assert set(release["outputs"].get(name, ())) - set(interface.outputs(result)) == set()
        before, now = release["defaults"].get(name, {}), interface.resolved_keys(result)
        assert {key: now.get(key) for key in before} == before
    result.save("out", report=False)
    loaded = taxwright.load("out")
    assert loaded.summary == result.summary
    for table, frame in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[table], frame, check_exact=True)
    for figure in loaded.figures.values():
        panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
        assert all(axes.get_xlabel() and axes.get_ylabel() for axes in panels)
