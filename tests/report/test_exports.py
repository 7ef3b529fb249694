import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from matplotlib.image import imread

import taxwright
from taxwright.report.exports import workbook

pytestmark = pytest.mark.usefixtures("toy_model")

NAMES = ["=1+1", "a_b & 5%", r"[x] \input{y} $#^~<", "http://a.b", "007"]
ALL = "xlsx,tex,png,svg"


@pytest.fixture
def result(toy_model):
    people = pd.DataFrame({"name": NAMES, "income": [100, 1000 / 3, 2e4, 40, 50]})
    return taxwright.run({"model": "toy", "households": people, "currency": "£"})


def files(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.*")}


def test_in_the_workbook_text_is_text_and_numbers_are_numbers(result):
    result.save("out", report=False, export=["xlsx"])
    book = openpyxl.load_workbook("out/results.xlsx")
    assert book.sheetnames == ["Findings", "Households", "Checks", "Scenario"]
    name, income, tax = book["Households"].iter_cols(min_row=5)
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in name] == [
        (text, "s", None) for text in NAMES
    ]
    assert [cell.value for cell in tax] == pytest.approx([25, 250 / 3, 5000, 10, 12.5], rel=1e-15)
    assert "£" in income[0].number_format
    assert "f" not in {cell.data_type for sheet in book for row in sheet.rows for cell in row}


def test_a_table_too_large_for_a_sheet_points_to_its_file(result, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_CELLS", 10)
    result.save("out", report=False, export="xlsx")
    sheet = openpyxl.load_workbook("out/results.xlsx")["Households"]
    assert "tables/households.csv" in sheet["A4"].value


def test_latex_tables_are_booktabs_and_escape_users_text(result):
    result.save("out", report=False, export="tex")
    text = Path("out/tables/households.tex").read_text(encoding="utf-8")
    assert all(rule in text for rule in (r"\toprule", r"\midrule", r"\bottomrule", "£20,000"))
    assert r"a\_b \& 5\% &" in text
    assert r"\input" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_typesets_them(result):
    result.save("out", report=False, export="tex")
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    source = preamble + r"\begin{document}\input{out/tables/households}\end{document}"
    done = subprocess.run(["pdflatex", "-halt-on-error", source], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout


def test_a_folder_with_exports_loads_and_is_replaced(cli, result):
    assert cli("run", "study", "--out", "out", "--export", ALL).exit_code == 0
    added = {"results.xlsx", "tables/households.tex"}
    added |= {"figures/everything.png", "figures/everything.svg"}
    assert added < (before := files("out"))
    assert imread("out/figures/everything.png").shape[1] > 2000
    assert (
        "Income (dollars)" in ElementTree.parse("out/figures/everything.svg").getroot().itertext()
    )
    taxwright.load("out").save("out")
    assert files("out") == before - added


def test_a_users_own_file_under_an_exports_name_is_not_replaced(result):
    result.save("out", report=False, export="tex")
    Path("out/results.xlsx").write_text("mine")
    with pytest.raises(taxwright.InputError, match=r"results\.xlsx"):
        result.save("out", report=False, export="xlsx")
    assert Path("out/results.xlsx").read_text() == "mine"


def test_an_unknown_export_is_refused_before_the_work(cli):
    done = cli("run", "study", "--set", "faults.crash=true", "--export", "png,xls")
    assert done.exit_code == 2
    assert "Did you mean 'xlsx'?" in done.stderr
