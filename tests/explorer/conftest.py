import pytest
from explorer.served import AWKWARD, Served


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """A server on a scenario of the toy model, beside which lies a file that it does not name."""
    folder = tmp_path_factory.mktemp("explorer")
    study = folder / "study"
    (study / "data").mkdir(parents=True)
    (study / "data" / "people.csv").write_text(f"name,income\n{AWKWARD},100\nhigh,300\n")
    (study / "other.csv").write_text("name,income\nonly,1000\n")
    (study / "private.csv").write_text("name,income\nconfidential,77\n")
    (study / "scenario.toml").write_text(
        'model = "toy"\nhouseholds = "data/people.csv"\nrate = "24.8%"\nexempt = ["other.csv"]\n'
    )
    server = Served(folder, "study/scenario.toml")
    yield server
    server.end()
    assert server.errors == ""
