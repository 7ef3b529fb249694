import csv
import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import taxwright
from taxwright.report import result as result_module
from taxwright.report.answer import Answer, ResultTable
from taxwright.report.assemble import assemble

pytestmark = pytest.mark.usefixtures("toy_model")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def result_of(frame, summary=None):
    table = ResultTable("table", "Table", frame, may_be_blank=["number"])
    answer = Answer("Title", summary or {}, ["Found."], [], [table])
    return assemble(answer, "toy", {"scenario": {}, "inputs": {}})


def test_a_result_reads_back_whole():
    result = taxwright.run("study")
    result.save("out", report=False)
    loaded = taxwright.load("out")
    assert loaded.summary == result.summary
    pd.testing.assert_frame_equal(loaded.tables["households"], result.tables["households"])
    assert list(loaded.figures["everything"].axes[0].lines[0].get_ydata()) == [25, 75]
    assert loaded._repr_html_() == result._repr_html_()
    assert "Everyone pays one rate." in repr(loaded)


def test_a_dict_with_a_dataframe_serves_as_a_scenario():
    scenario = {"model": "toy", "households": pd.DataFrame({"name": ["a"], "income": [8]})}
    result = taxwright.run(scenario, {"rate": np.float64(0.5), "faults.divisor": 2})
    assert result.summary["revenue"] == 4
    assert list(scenario) == ["model", "households"]
    result.save("out", report=False)


texts = st.one_of(
    st.sampled_from(["=1+1", "'quoted", "+1", "-x", "@a", " =b", "007", "NA", "", 'a,\n"b']),
    st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=6),
)


@given(st.lists(st.tuples(texts, st.floats(), st.integers(-(2**62), 2**62), st.booleans())))
def test_tables_survive_csv_exactly_and_hold_no_formula(rows):
    frame = pd.DataFrame(rows, columns=["=text", "number", "count", "flag"])
    result = result_of(frame)
    result.save("out", report=False)
    loaded = taxwright.load("out").tables["table"]
    pd.testing.assert_frame_equal(loaded, result.tables["table"], check_exact=True)
    assert list(loaded["=text"]) == list(frame["=text"])
    with open("out/tables/table.csv", newline="", encoding="utf-8") as file:
        assert not any(row[0].lstrip().startswith(tuple("=+-@")) for row in csv.reader(file))


def test_nan_in_a_summary_is_no_answer():
    with pytest.raises(taxwright.NoSolutionError, match=r"summary\.optimum\.rates"):
        result_of(pd.DataFrame(), {"optimum": {"rates": np.array([0.1, np.nan])}})


def test_an_earlier_result_is_replaced_with_nothing_left_over():
    taxwright.run("study").save("out")
    taxwright.run("study", {"rate": 0.5}).save("out", report=False)
    assert taxwright.load("out").summary["revenue"] == 100
    assert sorted(os.listdir("out")) == ["layout.json", "summary.json", "tables"]
    assert sorted(os.listdir()) == ["out", "study"]


@pytest.mark.parametrize("foreign", ["notes.txt", "tables/mine.csv", "figures/drafts/a.pdf"])
def test_a_result_with_the_users_files_in_it_is_kept(foreign):
    result = taxwright.run("study")
    result.save("out", report=False)
    Path("out", foreign).parent.mkdir(parents=True, exist_ok=True)
    Path("out", foreign).write_text("mine")
    before = contents("out")
    with pytest.raises(taxwright.InputError, match="not part of a result"):
        result.save("out", report=False)
    assert contents("out") == before


@pytest.mark.parametrize("out", ["study", ".", "study/people.csv", "study/people.csv/x", "other"])
def test_other_places_are_refused_before_solving(cli, out):
    Path("other").mkdir()
    Path("other/summary.json").write_text('{"format_version": 1}')
    before = contents(".")
    assert cli("run", "study", "--out", out, "--set", "faults.crash=true").exit_code == 2
    assert contents(".") == before


def test_the_working_folder_can_hold_the_result(monkeypatch):
    results = [taxwright.run("study", {"rate": rate}) for rate in (0.1, 0.5)]
    Path("out").mkdir()
    monkeypatch.chdir("out")
    for result in results:
        result.save(".", report=False)
    assert taxwright.load(".").summary["revenue"] == 100
    assert sorted(os.listdir()) == ["layout.json", "summary.json", "tables"]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_earlier_result(monkeypatch, failure):
    taxwright.run("study").save("out", report=False)
    before = contents(".")

    def fail(*_):
        raise failure

    monkeypatch.setattr(result_module, "write_csv", fail)
    with pytest.raises((taxwright.InputError, KeyboardInterrupt)):
        taxwright.run("study", {"rate": 0.5}).save("out")
    assert contents(".") == before


def test_load_names_what_is_wrong():
    with pytest.raises(taxwright.InputError, match="not a whole result"):
        taxwright.load("study")
    result = taxwright.run("study")
    result.save("out", report=False)
    Path("out/tables/households.csv").write_text("name,income,tax\nlow,100,25\n")
    with pytest.raises(taxwright.InputError, match=r"households\.csv has 1 rows"):
        taxwright.load("out")
    Path("out/summary.json").write_text(json.dumps({**result.summary, "format_version": 99}))
    with pytest.raises(taxwright.InputError, match="Upgrade"):
        taxwright.load("out")


def test_a_folder_of_format_1_opens_whole():
    """The fixture stands for users' stored results: never write it again."""
    result = taxwright.load(Path(__file__).parent / "format_1")
    assert result.summary["revenue"] == 50
    assert result.tables["households"].to_dict("list") == {
        "name": ["low", "high"],
        "income": [100, 300],
        "tax": [25, 75],
    }
    assert result.figures["everything"].axes[0].get_xlabel() == "Income (dollars)"
    result.save("again")
    assert "Nobody responds." in Path("again/report.html").read_text(encoding="utf-8")


def test_a_folder_of_format_2_opens_whole_and_is_replaced_with_its_exports():
    """The fixture stands for users' stored results: never write it again."""
    shutil.copytree(Path(__file__).parent / "format_2", "stored")
    result = taxwright.load("stored")
    assert list(result.tables["sensitivity"].revenue) == [20, 100]
    result.save("stored")
    assert "£300" in Path("stored/report.html").read_text(encoding="utf-8")
    assert not Path("stored/tables/households.tex").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
def test_a_private_result_stays_private_while_and_after_it_is_replaced(monkeypatch):
    result, out = taxwright.run("study/scenario.toml"), Path("out")
    result.save(out, report=False)
    modes = {out: 0o750, out / "tables": 0o700, out / "tables" / "households.csv": 0o600}
    for path, mode in modes.items():
        path.chmod(mode)
    write, drafts = result_module.write_csv, []

    def watched(frame, path):
        drafts.append(path.parents[2].stat().st_mode & 0o777)
        write(frame, path)

    monkeypatch.setattr(result_module, "write_csv", watched)
    result.save(out, report=False)
    assert {path: path.stat().st_mode & 0o777 for path in modes} == modes
    assert set(drafts) == {0o700}
