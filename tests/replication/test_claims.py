import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import taxwright
from taxwright.replication.claims import Claim, Replication

pytestmark = pytest.mark.usefixtures("toy_model")


@pytest.mark.parametrize(
    ("claim", "verdict", "status"),
    [
        (Claim("near", 1.0, 1.05, 0.1), "agrees", 0),
        (Claim("excused but near", 1.0, 1.05, 0.1, "A slip."), "agrees", 0),
        (Claim("excused", 1.0, 2.0, 0.1, "A slip."), "differs", 0),
        (Claim("other data", 1.0, 1.0, 0.1, "Another sample.", stand_in=True), "stand-in data", 0),
        (Claim("no data", 1.0, None, 0.1, "Give a file."), "needs a file", 0),
        (Claim("far", 1.0, 2.0, 0.1), "FAILS", 3),
        (Claim("not a number", 1.0, float("nan"), 0.1), "FAILS", 3),
    ],
)
def test_verdicts_are_computed_and_set_the_exit_status(cli, monkeypatch, claim, verdict, status):
    paper = SimpleNamespace(replicate=lambda: Replication("A paper", [claim]))
    monkeypatch.setitem(sys.modules, "taxwright.replication.sales", paper)
    done = cli("replicate", "sales", "--out", "out", "--json")
    assert done.exit_code == status
    assert json.loads(done.stdout)["verdicts"]["sales"][verdict] == 1
    assert list(taxwright.load("out").tables["claims"].verdict) == [verdict]


def test_an_unknown_paper_is_bad_input(cli):
    done = cli("replicate", "capitol")
    assert done.exit_code == 2
    assert "'capital'" in done.stderr


def test_the_page_has_a_row_for_every_claim(cli, monkeypatch):
    claims = [Claim(f"Claim {number}.", 1.0, 1.0, 0.1) for number in range(300)]
    paper = SimpleNamespace(replicate=lambda: Replication("A paper", claims))
    monkeypatch.setitem(sys.modules, "taxwright.replication.sales", paper)
    cli("replicate", "sales", "--out", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(page.count(claim.label) == 1 for claim in claims)
