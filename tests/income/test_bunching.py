import numpy as np
import pytest
from income.economies import all_pairs_gains, couples, two_classes

from taxwright import income
from taxwright.core.errors import NoSolutionError
from taxwright.income import systems
from taxwright.income.full import relaxed_optimum


def uniform_in_logs(points):
    corners = np.array([[a, b] for a in (2e4, 1.2e5) for b in (2e4, 1.2e5)])
    skills = income.tabulated_skills(corners, 1 / corners.prod(axis=1), points=points)
    return income.Economy(skills, [0.5, 0.5], 4e-4)


def test_households_off_the_grid_gain_what_is_reported():
    optima = income.compare(uniform_in_logs(41), ["joint", "full"])
    best = optima["full"]
    assert best.relaxed_gain == pytest.approx(0.04826, abs=5e-5)
    assert optima["joint"].gain == pytest.approx(0.042, abs=5e-4)
    x, skill = np.geomspace(4_000, 130_000, 300), 20_000 * 6 ** ((np.arange(100) + 0.5) / 100)
    due = best.tax(np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1))
    effort = x**3 / skill[:, None] ** 2 / 3
    # The best second income for each first income and second skill, and then the best first.
    offers = (x[:, None] + x - due)[:, None] - effort
    second, offers = offers.argmax(axis=2), offers.max(axis=2) - effort[:, :, None]
    first = offers.argmax(axis=1)
    output = 2 * skill.mean() * 0.63**0.5
    after = offers.max(axis=1) + due[first, second[first, np.arange(100)]].mean() - 0.15 * output
    before = (skill[:, None] + skill) * 0.63**1.5 / 1.5 + 0.22 * output
    gain = np.log(np.exp(-4e-4 * before).mean() / np.exp(-4e-4 * after).mean()) / 4e-4 / output
    assert gain > 0.048
    assert best.gain == pytest.approx(gain, abs=1e-4)
    assert best.bunching_share > 0.1


@pytest.mark.parametrize("economy", [two_classes(2, 25), two_classes(3, 11)])
def test_violations_are_found_and_then_removed(economy):
    relaxed, optima = relaxed_optimum(economy), income.compare(economy, ["separate_linear", "full"])
    assert relaxed.incentive_gains == pytest.approx(all_pairs_gains(relaxed), abs=2e-3)
    assert relaxed.violation_matters
    best = optima["full"]
    assert all_pairs_gains(best).max() < 1e-3
    assert best.tax(best.incomes) == pytest.approx(best.taxes, abs=1e-3)
    assert optima["separate_linear"].gain < best.gain < relaxed.gain


@pytest.mark.parametrize("aversion", [1e-6, 0.003, 0.05])
def test_crra_near_zero(aversion):
    economy = couples(points=21, kind="crra", aversion=aversion)
    optima = income.compare(economy, ["separate_linear", "full"])
    assert optima["full"].utility.min() == pytest.approx(economy.subsistence, abs=10)
    assert optima["full"].gain > optima["separate_linear"].gain


def test_a_restricted_tax_stands_in_if_bunching_is_not_solved(monkeypatch):
    def fail(relaxed):
        raise NoSolutionError("no convergence")

    monkeypatch.setattr(systems, "bunching_optimum", fail)
    optima = income.compare(uniform_in_logs(21), ["joint", "full"])
    assert "at least" in repr(optima["full"])
    assert optima["joint"].gain <= optima["full"].gain < optima["full"].relaxed_gain
