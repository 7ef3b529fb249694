import json

import pytest
from readers.test_bracket_tables import LONG
from typer.testing import CliRunner

from taxwright.cli import app
from taxwright.readers.schedules.reading import BUNDLED


@pytest.fixture
def command(tmp_path, save, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(LONG, "long.csv")
    return lambda line: CliRunner().invoke(app, ["schedule", *line.split()])


def test_it_shows_the_brackets_and_the_tax(command):
    result = command("long.csv --year 2020 --status joint --income 1,000")
    rows = [line.split() for line in result.stdout.splitlines()]
    assert ["200", "no", "limit", "20%"] in rows
    assert ["1,000", "180.00", "20%", "18%"] in rows


def test_json_is_all_that_is_printed(command):
    result = command("long.csv --year 2018 --set deduction=100 --income 0 --income 200 --json")
    record = json.loads(result.stdout)
    assert (record["thresholds"], record["rates"], record["deduction"]) == ([0], [0.3], 100)
    assert [row["tax"] for row in record["taxes"]] == pytest.approx([0, 30])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("long.csv", "2018, 2020"),
        ("long.csv --date soon", "date"),
        ("long.csv --year 2018 --income lots", "'lots' is not an amount"),
        ("long.csv --set deductoin=1", "Did you mean 'deduction'"),
        ("lung.csv", "Did you mean 'long.csv'"),
        ("nowhere", "no such file or bundled schedule"),
    ],
)
def test_bad_input_exits_with_2(command, line, message):
    result = command(line)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_bundled_schedule_is_found_by_name(command):
    name = min(path.stem for path in BUNDLED.glob("*.toml"))
    assert json.loads(command(f"{name} --json").stdout)["source"] == name


def test_a_wrong_status_for_a_file_of_groups_lists_the_groups(command, tmp_path):
    groups = (f"[groups.{name}]\nthresholds = [0]\nrates = [0.2]\n" for name in ("north", "south"))
    (tmp_path / "regions.toml").write_text("".join(groups))
    result = command("regions.toml --status east")
    assert result.exit_code == 2
    assert result.stderr.endswith("it has no schedule for 'east'. It has 'north', 'south'.\n")
    assert command("regions.toml --status North").exit_code == 0
