import hashlib
import json
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from under_taxcalc import example_marks

from taxwright import examples

pytestmark = pytest.mark.usefixtures("toy_model")


def test_run_writes_the_designed_folder(cli):
    done = cli("run", "study/scenario.toml")
    assert done.exit_code == 0
    assert "The first household is low." in done.stdout
    assert done.stderr == ""
    folder = Path("study-results")
    assert {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")} == {
        "summary.json",
        "layout.json",
        "report.html",
        "tables/households.csv",
        "figures/everything.pdf",
    }
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["revenue"] == 50
    assert summary["format_version"] == 2
    assert summary["package_version"] == version("taxwright")
    assert summary["scenario"]["rate"] == 0.25
    checksum = hashlib.sha256(Path("study/people.csv").read_bytes()).hexdigest()
    assert summary["inputs"]["households"]["sha256"] == checksum


@pytest.mark.parametrize(
    ("setting", "revenue"),
    [
        ("rate=0.5", 100),
        ("rate=10%", 20),
        ("exempt=high", 12.5),
        ('exempt=["low"]', 37.5),
        ("exempt=[low, high]", 0),
        ("households.scale.income=2", 100),
    ],
)
def test_json_prints_only_the_summary_with_overrides_applied(cli, setting, revenue):
    done = cli("run", "study", "--json", "--no-report", "--out", "out", "--set", setting)
    assert json.loads(done.stdout) == json.loads(Path("out/summary.json").read_text())
    assert json.loads(done.stdout)["revenue"] == pytest.approx(revenue)
    assert sorted(os.listdir("out")) == ["layout.json", "summary.json", "tables"]


@pytest.mark.parametrize(
    ("setting", "status", "words"),
    [
        ("rat=0.1", 2, ["scenario.toml, key rat", "Did you mean 'rate'?"]),
        ("faults.residal=1", 2, ["key faults.residal", "'residual'"]),
        ("residual=1", 2, ["Did you mean 'faults.residual'?"]),
        ("households.shet=1", 2, ["key households.shet", "'sheet'"]),
        ("rate=25", 2, ["key rate", "25"]),
        ("rate=nan", 2, ["key rate"]),
        ("faults.divisor=true", 2, ["key faults.divisor", "true or false"]),
        ("faults=3", 2, ["key faults", "table of keys"]),
        ("exempt=[1]", 2, ["key exempt[1]"]),
        ("model=salse", 2, ["key model", "'sales'"]),
        ("households=nobody.csv", 2, ["nobody.csv"]),
        ("rate", 2, ["KEY=VALUE"]),
        ("faults.residual=0.1", 3, ["The residual is 0.1", "Try less"]),
        ("faults.divisor=0", 3, ["column 'tax'", "not finite"]),
        ("faults.crash=true", 1, ["--debug"]),
    ],
)
def test_failures_are_explained_and_write_nothing(cli, setting, status, words):
    done = cli("run", "study/scenario.toml", "--set", setting)
    assert (done.exit_code, done.stdout) == (status, "")
    for word in words:
        assert word in done.stderr
    assert "Traceback" not in done.stderr
    assert os.listdir() == ["study"]


def test_waiting_without_a_scheduler_is_refused(cli):
    done = cli("run", "study", "--wait", "60")
    assert done.exit_code == 2
    assert "Give --scheduler" in done.stderr


def test_debug_adds_the_traceback_and_keeps_the_status(cli):
    done = cli("run", "study", "--set", "rat=1", "--debug")
    assert done.exit_code == 2
    assert "Traceback" in done.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('model = "toy"\nrate = 25%\n', "line 2"),
        ("rate = 0.1\n", "key model"),
        ('model = "toy"\n', "key households: it is missing"),
        ("model = " + "[" * 5000 + "]" * 5000, "bad.toml"),
        ("#" * 2_000_000, "limit"),
    ],
    ids=["syntax", "no model", "no data", "nesting", "size"],
)
def test_broken_scenario_files(cli, text, words):
    Path("bad.toml").write_text(text)
    done = cli("check", "bad.toml")
    assert done.exit_code == 2
    assert words in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_scenario_saved_on_windows(cli, encoding):
    text = 'model = "toy"\r\nhouseholds = "study/people.csv"\r\nrate = "50%"\r\n'
    Path("windows.toml").write_bytes(text.encode(encoding))
    assert json.loads(cli("run", "windows.toml", "--json", "--no-report").stdout)["revenue"] == 100


def test_check_reads_everything_and_solves_nothing(cli):
    done = cli("check", "study", "--set", "faults.crash=true")
    assert done.exit_code == 0
    assert "rate = 0.25" in done.stdout
    assert "people.csv" in done.stdout
    assert os.listdir() == ["study"]


def test_users_text_cannot_drive_the_terminal(cli):
    done = cli("run", "study", "--set", "model=\x1b[2J[bold]x")
    assert "\x1b" not in done.stderr
    assert "[bold]x" in done.stderr


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=example_marks(name)) for name in examples.descriptions()]
)
def test_each_example_is_listed_and_its_copy_is_valid(cli, name):
    assert name in cli("examples").stdout
    assert cli("new", name, "copy").exit_code == 0
    done = cli("check", "copy/scenario.toml")
    assert done.exit_code == 0, done.stderr


def test_new_never_overwrites(cli):
    before = Path("study/scenario.toml").read_text()
    assert cli("new", "sales-us", "study").exit_code == 2
    assert Path("study/scenario.toml").read_text() == before
    assert "'sales-us'" in cli("new", "sale-us", "elsewhere").stderr


def test_a_file_named_for_an_example_is_the_users_own(cli):
    Path("mine.csv").write_text("income\n30000\n60000\n")
    done = cli("check", "sales-us", "--set", "households=mine.csv", "--json")
    assert "mine.csv" in json.loads(done.stdout)["inputs"]["households"]["source"]


def test_version(cli):
    assert cli("--version").stdout == f"taxwright {version('taxwright')}\n"


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "taxwright", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_help_imports_nothing_heavy():
    modules = imported_by("--help")
    assert "typer" in modules
    assert not modules & {"numpy", "pandas", "numba", "scipy", "matplotlib", "pydantic"}


def test_no_report_imports_neither_matplotlib_nor_dask():
    modules = imported_by("run", "sales-us", "--no-report")
    assert "numba" in modules
    assert not modules & {"matplotlib", "dask", "distributed"}


def test_the_users_notes_stand_among_the_warnings(cli):
    done = cli("run", "study", "--json", "--no-report", "--set", "notes=Made-up data.")
    assert json.loads(done.stdout)["warnings"] == ["Made-up data."]
    assert "Warning: Made-up data." in done.stderr
