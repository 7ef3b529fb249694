"""The four replications pass, and would not if a value or an engine changed."""

import subprocess
import sys
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import taxwright
from taxwright import capital
from taxwright.capital import paths
from taxwright.core.tasks import serial_algebra
from taxwright.income.preferences import Preferences
from taxwright.reform import fit
from taxwright.replication import PAPERS, replicate, sales
from taxwright.replication.capital.claims import transition_claims
from taxwright.replication.claims import AGREES, DIFFERS, FAILS, FITTED, STAND_IN, Replication
from taxwright.replication.income.claims import baseline_claims, solved
from taxwright.replication.reform.claims import act_claims, run
from taxwright.sales import paper_economy
from taxwright.sales.parametric import behavior

ROOT = Path(__file__).parents[2]
EACH_PAPER = pytest.mark.parametrize(
    "paper", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in PAPERS]
)


@cache
def replication(paper):
    with serial_algebra():
        return import_module(f"taxwright.replication.{paper}").replicate()


def answer_with(monkeypatch, paper, compute):
    module = SimpleNamespace(replicate=compute)
    monkeypatch.setitem(sys.modules, f"taxwright.replication.{paper}", module)


@EACH_PAPER
def test_no_claim_fails(paper, monkeypatch):
    done = replication(paper)
    answer_with(monkeypatch, paper, lambda: done)
    claims = replicate([paper]).tables["claims"]
    assert list(claims.claim[claims.verdict == FAILS]) == []
    assert set(claims.source) == {"paper"}
    assert claims.claim.is_unique
    assert (claims.reason[claims.verdict != AGREES] != "").all()


def wrong_values(claim):
    """An excused value may not move by 0.2%, or by 0.002 if it is under 1, nor to the paper's."""
    published, computed = claim.published, claim.computed
    yield np.nan
    if claim.excuse:
        step = max(0.002 * abs(computed), 0.002 * (0 <= computed < 1))
        yield from (computed - step, computed + step)
        if not published.admits(computed):
            yield published.value
    elif published.relation == "equal to":
        yield from (computed + steps * published.tolerance for steps in (-2.01, 2.01))
    else:
        yield 2 * published.value - computed


@EACH_PAPER
def test_every_claim_fails_when_its_value_is_moved(paper):
    moved = [replace(c, computed=x) for c in replication(paper).claims for x in wrong_values(c)]
    assert [(c.label, c.computed) for c in moved if c.verdict != FAILS] == []


@pytest.mark.xdist_group("reform")
def test_the_reversed_signs_are_told():
    (finding,) = replication("reform").findings
    assert "Table 6 (change in hours" in finding
    assert "Table 9 (welfare effect" in finding


def changed_sales(monkeypatch):
    """Every elasticity of substitution is 1% too high."""
    kernel = behavior._choose_each

    def changed(rates, basket, untaxed, constants, people, *results):
        kernel(rates, basket, untaxed, constants, people * [[1], [1.01], [1]], *results)

    monkeypatch.setattr(behavior, "_choose_each", changed)
    return sales.demand_claims(paper_economy())


def changed_capital(monkeypatch):
    """The value of a unit of wealth on the path is 0.1% too high."""
    values = paths._value_coefficients
    monkeypatch.setattr(paths, "_value_coefficients", lambda *given: 1.001 * values(*given))
    optimum = capital.optimize(capital.Economy(), capital.Taxes())
    path = capital.transition(optimum.baseline, optimum.equilibrium, 50)
    return transition_claims(optimum.baseline, path)


def changed_income(monkeypatch):
    """Effort costs 1% too much."""
    effort = Preferences.effort
    monkeypatch.setattr(Preferences, "effort", lambda *arguments: 1.01 * effort(*arguments))
    return baseline_claims(solved("us"))


def changed_reform(monkeypatch):
    """The kernels get a wage coefficient that is 1% too high."""
    records = fit._records

    def changed(*arguments, alpha, **columns):
        return records(*arguments, alpha=1.01 * alpha, **columns)

    monkeypatch.setattr(fit, "_records", changed)
    return act_claims("1986", *run("1986", {}))


CHANGES = {
    "sales": changed_sales,
    "capital": changed_capital,
    "income": changed_income,
    "reform": changed_reform,
}


@EACH_PAPER
def test_a_changed_coefficient_fails_the_command_in_excused_rows(paper, monkeypatch, cli, tmp_path):
    """Only a cheap part of each paper is computed again."""
    before = {claim.label: claim.verdict for claim in replication(paper).claims}
    change = CHANGES[paper]
    answer_with(monkeypatch, paper, lambda: Replication(paper, list(change(monkeypatch))))
    assert cli("replicate", paper, "--no-report", "--out", str(tmp_path / "out")).exit_code == 3
    claims = taxwright.load(tmp_path / "out").tables["claims"]
    assert {before[label] for label in claims.claim[claims.verdict == FAILS]} - {AGREES}


def test_the_expected_values_are_derived_without_taxwright():
    code = "import sys, derive_expected_values; assert 'taxwright' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT / "scripts", check=True)


@EACH_PAPER
def test_the_manual_has_the_counts(paper):
    verdicts = [claim.verdict for claim in replication(paper).claims]
    counts = [len(verdicts), *map(verdicts.count, (AGREES, FITTED, DIFFERS, STAND_IN))]
    page = (ROOT / "docs/replication.md").read_text(encoding="utf-8")
    assert f"-paper) | {' | '.join(map(str, counts))} |" in page
