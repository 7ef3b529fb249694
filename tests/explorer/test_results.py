"""What the server keeps, reads again and hands out."""

import io
import json
import os
import zipfile

import numpy as np
import pytest
from explorer.served import AWKWARD

import taxwright
from taxwright.explorer.contours import outline
from taxwright.explorer.views import describe_result
from taxwright.readers import Column, TableSource
from taxwright.report import Contours
from taxwright.studies import Inputs, Memory, open_scenario

pytestmark = pytest.mark.xdist_group("explorer")

TOY = {"model": "toy", "households": "data/people.csv", "rate": 0.5}


def download(served, keys, kind):
    run = served.run(keys)["result"]["run"]
    return served.request(f"api/runs/{run}/downloads/{kind}")[1]


@pytest.mark.usefixtures("toy_model")
def test_the_lone_scenario_finds_own_files_from_anywhere_and_uploads_beside_it(served, tmp_path):
    (tmp_path / "own.toml").write_bytes(download(served, TOY, "scenario"))
    assert taxwright.run("own.toml").summary["revenue"] == 100

    (tmp_path / "dropped.csv").write_text("name,income\na,10\n")
    name = served.upload("dropped.csv", (tmp_path / "dropped.csv").read_bytes())["name"]
    (tmp_path / "new.toml").write_bytes(download(served, {**TOY, "households": name}, "scenario"))
    assert taxwright.run("new.toml").summary["revenue"] == 5


@pytest.mark.usefixtures("toy_model")
def test_the_scenario_with_its_data_runs_in_an_empty_folder(served):
    with zipfile.ZipFile(io.BytesIO(download(served, TOY, "study"))) as archive:
        assert sorted(archive.namelist()) == ["people.csv", "scenario.toml"]
        archive.extractall("unpacked")
    assert taxwright.run("unpacked/scenario.toml").summary["revenue"] == 100


def test_the_whole_result_loads(served, tmp_path):
    with zipfile.ZipFile(io.BytesIO(download(served, TOY, "result"))) as archive:
        archive.extractall(tmp_path)
    households = taxwright.load(tmp_path).tables["households"]
    assert households.to_dict("list") == {
        "name": [AWKWARD, "high"],
        "income": [100, 300],
        "tax": [50, 150],
    }
    assert {".html", ".pdf", ".png", ".xlsx"} <= {path.suffix for path in tmp_path.rglob("*")}


def test_a_file_that_is_saved_again_is_read_again_and_spoils_no_download(served):
    path, keys = served.folder / "study" / "other.csv", {**TOY, "households": "other.csv"}
    before, earlier = path.read_text(), served.run(keys)["result"]["run"]
    path.write_text("name,income\nrevised,1000\n")
    try:
        assert served.run(keys)["result"]["findings"][0] == "The first household is revised."
        status, content = served.request(f"api/runs/{earlier}/downloads/study")
        assert status == 400
        assert "has changed since" in json.loads(content)["error"]["problem"]
    finally:
        path.write_text(before)


def test_a_new_version_of_an_upload_keeps_its_name(served):
    name = served.upload("again.csv", b"name,income\nfirst,1\n")["name"]
    served.run({**TOY, "households": name})
    assert served.upload("again.csv", b"name,income\nlater,1\n", replaces=name) == {"name": name}
    assert "later" in served.run({**TOY, "households": name})["result"]["findings"][0]


def test_a_column_that_is_not_found_leaves_the_headers_to_choose_from(served):
    name = served.upload("unmapped.csv", b"name,pay\na,1\n")["name"]
    messages = served.run({**TOY, "households": name})
    table = messages["inputs"]["tables"]["households"]
    assert "no column 'income'" in messages["error"]["problem"]
    assert table["headers"] == ["name", "pay"]
    assert [column["header"] for column in table["columns"]] == ["name", None]


@pytest.mark.usefixtures("toy_model")
@pytest.mark.parametrize(
    ("currency", "shown", "change"),
    [("£", "£50", "+£50"), ("$", "$50", "another currency"), (None, "50", "+£50")],
)
def test_a_pinned_amount_keeps_its_own_currency(currency, shown, change):
    pinned = taxwright.run("study", {"currency": currency})
    now = taxwright.run("study", {"currency": "£", "rate": 0.5})
    (card,) = describe_result(1, now, pinned)["headlines"]
    assert (card["text"], card["pinned"], card["change"]) == ("£100", shown, change)


def test_a_kept_table_is_not_read_again_and_cannot_be_spoiled(tmp_path):
    path, memory = tmp_path / "t.csv", Memory()
    path.write_text("a\n1\n")

    def read(**options):
        with memory.in_use():
            source = TableSource(file=str(path), **options)
            return Inputs(open_scenario({}, {})).table("t", source, [Column("a")]).frame

    read()["a"] = 9.0
    saved = path.stat().st_mtime_ns
    path.write_text("a\n2\n")
    os.utime(path, ns=(saved, saved))
    assert read()["a"].tolist() == [1]
    assert read(scale={"a": 10})["a"].tolist() == [20]


def test_level_curves_on_a_curved_grid_are_circles():
    radius, angle = np.meshgrid(np.linspace(1, 3, 9), np.linspace(0, 1.5, 30))
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    levels = [1.1, 1.5, 2.9]
    for level, curve in zip(
        levels, outline(Contours(x, y, radius, levels=levels))["curves"], strict=True
    ):
        assert np.hypot(curve["x"][:-1], curve["y"][:-1]) == pytest.approx(level)
    bands = outline(Contours(x, y, radius, filled=True, levels=levels))["curves"]
    reach = [np.hypot(band["x"][:-1], band["y"][:-1]) for band in bands]
    assert [(r.min(), r.max()) for r in reach] == [pytest.approx((1, 1.5)), pytest.approx((1.5, 3))]
