import sys

import pytest
from frame import toy
from typer.testing import CliRunner

from taxwright.cli import app
from taxwright.studies import MODELS, runner


@pytest.fixture(autouse=True)
def toy_model_in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "taxwright.studies.toy", toy)
    monkeypatch.setattr(runner, "MODELS", (*MODELS, "toy"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "people.csv").write_text("name,income\nlow,100\nhigh,300\n")
    (tmp_path / "study" / "scenario.toml").write_text('model = "toy"\nhouseholds = "people.csv"\n')


@pytest.fixture
def cli():
    return lambda *arguments: CliRunner().invoke(app, list(arguments))
