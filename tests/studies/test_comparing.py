import json
from pathlib import Path

import pytest

import taxwright
from taxwright.report import Axis, Chart, Line, Panel, overlay

pytestmark = pytest.mark.usefixtures("toy_model")


@pytest.fixture
def folders(toy_model):
    taxwright.run("study").save("low-results", report=False)
    Path("study/people.csv").write_text("name,income\nlow,100\nhigh,500\n")
    taxwright.run("study", {"rate": 0.5, "notes": "A guess."}).save("high", report=False)
    return "low-results", "high"


def test_the_keys_and_files_that_differ_stand_beside_the_headlines(cli, folders):
    done = cli("compare", *folders)
    assert done.exit_code == 0
    assert "Revenue: 50 in low, 150 in high." in done.stdout
    assert "In high: A guess." in done.stderr
    result = taxwright.load("compare-results")
    assert result.tables["headlines"].to_dict("list") == {
        "result": ["low", "high"],
        "revenue": [50, 150],
    }
    differences = result.tables["differences"].set_index("key")
    assert list(differences.index) == ["rate", "content of households"]
    assert list(differences.loc["rate"]) == ["0.25", "0.5"]
    lines = result.figures["everything"].axes[0].get_lines()
    assert {(25, 75), (50, 250)} <= {tuple(line.get_ydata()) for line in lines}


def test_a_default_that_the_run_works_out_is_not_called_unset():
    given = {"households.decimal": ".", "currency": "£"}
    both = taxwright.compare(taxwright.run("study"), taxwright.run("study", given))
    assert both.summary["differences"] == {
        "households.decimal": {"A": "default", "B": '"."'},
        "currency": {"A": "not set", "B": '"£"'},
    }


def test_a_folder_of_format_1_can_be_compared(cli, folders):
    stored = Path(__file__).parents[1] / "report" / "format_1"
    done = cli("compare", str(stored), "high", "--json", "--no-report")
    assert json.loads(done.stdout)["results"]["format_1"] == {"revenue": 50}


def test_results_in_memory_take_letters_or_given_names(folders):
    result = taxwright.load("high")
    assert list(taxwright.compare(result, result).tables["headlines"].result) == ["A", "B"]
    same = taxwright.compare(result, "high", names=["now", "then"])
    assert same.tables["differences"].empty
    assert "150 in each" in same.summary["findings"][1]
    with pytest.raises(taxwright.InputError, match="a name of its own"):
        taxwright.compare(result, result, names=["now", "now"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["high"], "at least two"),
        (["high", "study"], "not a whole result folder"),
        (["high", "low-results", "--out", "high"], "one of the results to compare"),
    ],
)
def test_what_cannot_be_compared_is_refused(cli, folders, arguments, words):
    done = cli("compare", *arguments)
    assert (done.exit_code, words in done.stderr) == (2, True)
    assert taxwright.load("high").summary["model"] == "toy"


def test_an_overlay_draws_what_is_shared_once_and_tells_the_rest_apart():
    def chart(slope):
        lines = [Line([0, 1], [0, k * slope], f"series {k}") for k in range(3)]
        return Chart("rates", "Rates", [Panel(Axis("x"), Axis("y", limits=(0, slope)), lines)])

    (panel,) = overlay([chart(1), chart(2)], ["A", "B"]).panels
    assert {line.label: line.y[1] for line in panel.layers} == {
        "series 0": 0,
        "series 1: A": 1,
        "series 1: B": 2,
        "series 2: A": 2,
        "series 2: B": 4,
    }
    assert len({line.color for line in panel.layers}) == 5
    assert panel.y.limits == (0, 2)
