import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import taxwright
from taxwright.replication import references
from taxwright.replication.claims import FITTED, STAND_IN, Claim, Excuse, Replication
from taxwright.replication.runner import compare

pytestmark = pytest.mark.usefixtures("toy_model")

ONE, TWO = references.printed("1.0"), references.recorded("2.00")
SLIP, NEAR = Excuse("A slip.", TWO), references.recorded("1.02")


@pytest.mark.parametrize(
    ("published", "computed", "excuse", "verdict"),
    [
        (ONE, 1.04, None, "agrees"),
        (ONE, 1.06, None, "FAILS"),
        (ONE, float("nan"), None, "FAILS"),
        (ONE, 2.0, SLIP, "differs"),
        (ONE, 2.01, SLIP, "FAILS"),
        (ONE, 1.0, SLIP, "FAILS"),
        (ONE, float("nan"), SLIP, "FAILS"),
        (ONE, 1.02, Excuse("Elsewhere a slip.", NEAR), "agrees"),
        (ONE, 1.02, Excuse("Chosen to match.", NEAR, FITTED), "fitted"),
        (ONE, 2.0, Excuse("Chosen to match.", TWO, FITTED), "differs"),
        (ONE, 1.02, Excuse("Another sample.", NEAR, STAND_IN), "stand-in data"),
        (ONE, 1.0, Excuse("Another sample.", NEAR, STAND_IN), "FAILS"),
        (references.in_words("above", "1"), 1.01, None, "agrees"),
        (references.in_words("above", "1"), 1.0, None, "FAILS"),
        (references.in_words("below", "1"), 1.0, None, "FAILS"),
        (references.in_words("at most", "1"), 1.0, None, "agrees"),
        (references.in_words("at most", "1"), 1.01, None, "FAILS"),
    ],
)
def test_verdicts_are_computed_and_set_the_exit_status(
    cli, monkeypatch, published, computed, excuse, verdict
):
    claim = Claim("A claim", published, computed, excuse)
    paper = SimpleNamespace(replicate=lambda: Replication("A paper", [claim]))
    monkeypatch.setitem(sys.modules, "taxwright.replication.sales", paper)
    done = cli("replicate", "sales", "--out", "out", "--json")
    assert done.exit_code == (3 if verdict == "FAILS" else 0)
    assert json.loads(done.stdout)["verdicts"]["sales"][verdict] == 1
    assert list(taxwright.load("out").tables["claims"].verdict) == [verdict]


def test_an_unknown_paper_is_bad_input(cli):
    done = cli("replicate", "capitol")
    assert done.exit_code == 2
    assert "'capital'" in done.stderr


def test_the_page_has_a_row_for_every_claim(cli, monkeypatch):
    claims = [Claim(f"Claim {number}.", ONE, 1.0) for number in range(300)]
    paper = SimpleNamespace(replicate=lambda: Replication("A paper", claims))
    monkeypatch.setitem(sys.modules, "taxwright.replication.sales", paper)
    cli("replicate", "sales", "--out", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(page.count(claim.label) == 1 for claim in claims)


@pytest.mark.parametrize(
    ("reference", "tolerance"),
    [
        (references.printed("20,510"), 0.5),
        (references.printed("0.430"), 0.0005),
        (references.simulated_mean("2,019", "753"), 47.62),
        (references.simulated_mean("2,019", "1"), 0.5),
        (references.simulated_sd("753"), 33.68),
        (references.simulated_share("0.472"), 0.03157),
        (references.simulated_share("0.000"), 0.0005),
        (references.read_from_path("2.000000"), 0.0012),
        (references.read_from_grid("3.26", 0.1), 0.05),
    ],
)
def test_a_tolerance_is_the_larger_of_rounding_and_the_error_of_the_method(reference, tolerance):
    assert reference.tolerance == pytest.approx(tolerance, rel=1e-3)


def test_a_reader_sees_the_digits_that_decide_and_each_reason_once():
    excuse = Excuse("Rounding.", references.recorded("0.4305"))
    claims = [Claim(label, references.printed("0.430"), 0.430505, excuse) for label in "ab"]
    tables = {table.name: table for table in compare({"sales": Replication("", claims)}).tables}
    shown = tables["sales_comparison"].frame
    assert shown.published[0] == "0.430 ± 0.0005"
    assert float(shown.computed[0]) > 0.4305
    assert list(shown.reason) == ["Rounding.", "As above."]


def test_released_tables_columns_and_counts_are_kept():
    answer = compare({"sales": Replication("A paper", [Claim("A claim", ONE, 1.0)])})
    columns = {table.name: list(table.frame) for table in answer.tables}
    released = ["claim", "source", "published", "computed", "tolerance", "verdict", "reason"]
    assert columns["claims"][:8] == ["paper", *released]
    assert columns["sales_claims"][:7] == released
    counts = {"agrees", "differs", "stand-in data", "needs a file", "FAILS"}
    assert counts <= set(answer.summary["verdicts"]["sales"])
