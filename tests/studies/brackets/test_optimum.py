"""The best rates against an exhaustive grid, first-order conditions, and `reform`."""

import os
import subprocess
import sys

import numpy as np
import pytest
from studies.brackets.economies import best_on_grid, people, scenario

import taxwright
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.reform import Schedule, evaluate
from taxwright.studies.brackets.solve import solve
from taxwright.studies.runner import prepare

TWO, THREE = [0, 30_000], [0, 30_000, 70_000]
JUMPY = {"compensated_elasticity": 0.8, "income_effect": -0.1, "fixed_cost": 2500}


@pytest.mark.parametrize(
    "keys",
    [
        {"thresholds": TWO},
        {"thresholds": TWO, "inequality_aversion": 0, "supply": JUMPY},
        {"thresholds": TWO, "grant": True, "revenue": 6000},
        {"thresholds": THREE, "inequality_aversion": 0.3},
        {"thresholds": THREE, "progressive": True, "inequality_aversion": 2},
        {"thresholds": THREE, "max_losers": 0.35},
    ],
)
def test_the_optimum_matches_an_exhaustive_grid(keys):
    given = scenario(40, draws=4, **keys)
    optimum = taxwright.run(given).summary["optimum"]
    size = len(keys["thresholds"]) + ("grant" in keys)
    welfare, policy = best_on_grid(given, points=71 if size == 2 else 29, fine=12)
    assert welfare * (1 - 1e-7) <= optimum["welfare"] <= welfare * (1 + 1e-3)
    assert optimum["rates"] == pytest.approx(policy[: len(optimum["rates"])], abs=0.03)


def test_interior_rates_satisfy_the_first_order_condition():
    """With no income effect the condition needs only each person's earnings, found here by hand."""
    elasticity, aversion, table = 0.6, 1.0, people(400)
    result = taxwright.run(
        scenario(
            households=table,
            old={"thresholds": [0], "rates": [0.2]},
            thresholds=[0, 25_000, 60_000],
            supply={"compensated_elasticity": elasticity},
            rate_range=[0, 0.9],
            grant=True,
            revenue=0,
            progressive=False,
        )
    )
    new, share = result.solution, table["weight"].to_numpy() / table["weight"].sum()
    observed, other = (table["wage"] * table["hours"]).to_numpy(), table["other_income"].to_numpy()
    alpha, taste = elasticity * observed / 0.8, (1 - elasticity) * observed

    def choose(schedule):
        net, corners = 1 - np.array(schedule.rates), np.array(schedule.thresholds)[:, None] - other
        options = np.maximum(np.vstack([taste + alpha * net[:, None], corners]), 0)
        utility = (
            options + other - schedule.tax(options + other) - (options - taste) ** 2 / (2 * alpha)
        )
        return other + np.take_along_axis(options, utility.argmax(axis=0)[None], 0)[0], utility.max(
            axis=0
        )

    income, utility = choose(new)
    weight = (utility + (observed - taste) ** 2 / (2 * alpha)) ** -aversion
    weight /= share @ weight
    assert new.grant > 0
    tops, step = [*new.thresholds[1:], np.inf], 0.02
    for n, (bottom, top) in enumerate(zip(new.thresholds, tops, strict=True)):
        assert step < new.rates[n] < 0.9 - step
        base = np.clip(income, bottom, top) - bottom
        moved = [np.add(new.rates, sign * step * np.eye(3)[n]) for sign in (1, -1)]
        up, down = (choose(Schedule(new.thresholds, rates, grant=new.grant))[0] for rates in moved)
        behavioural = share @ (new.tax(up) - new.tax(down)) / (2 * step)
        mechanical, cost = share @ base, share @ (weight * base)
        assert abs(mechanical - cost + behavioural) < 0.01 * mechanical
        assert abs(behavioural) > 0.03 * mechanical


@pytest.mark.parametrize(
    "keys", [{}, {"max_losers": 0}, {"inequality_aversion": 0, "progressive": True}]
)
def test_the_optimum_is_never_worse_than_an_old_schedule_among_the_candidates(keys):
    summary = taxwright.run(scenario(30, **keys)).summary
    assert summary["optimum"]["welfare"] >= summary["old"]["welfare"]
    assert summary["optimum"]["losers"] <= keys.get("max_losers", 1)


def test_reform_reads_the_schedule_and_finds_the_same_revenue_and_losers(tmp_path):
    table = people(60).assign(group=["single", "joint"] * 30)
    thresholds = {"single": [0, 20_000, 50_000], "joint": [0, 40_000, 90_000]}
    given = scenario(households=table, thresholds=thresholds, deduction=2500, grant=True)
    result = taxwright.run({**given, "max_losers": 0.4, "revenue": [8000, "neutral"]})
    result.save(tmp_path / "out")
    shared = {key: given[key] for key in ("households", "old", "supply", "draws")}
    new = tmp_path / "out" / "tables" / "schedule.csv"
    again = taxwright.run({"model": "reform", **shared, "new": new}).summary
    assert again["mean"]["revenue_new"] == pytest.approx(8000, rel=1e-6)
    assert again["shares"]["losers"] == pytest.approx(result.summary["optimum"]["losers"])
    assert again["shares"]["losers"] <= 0.4
    optima, frontier = result.tables["optima"], result.tables["frontier"]
    assert optima["revenue"].tolist() == pytest.approx([8000, again["mean"]["revenue_old"]])
    assert (np.diff(frontier["revenue"]) > 0).all()
    assert (np.diff(frontier["welfare"]) < 0).all()
    assert (frontier["losers"] <= 0.4).all()


def test_with_no_aversion_the_fresh_gain_is_the_mean_ev_on_other_seeds():
    given = scenario(20, inequality_aversion=0, seed=5)
    result, population = taxwright.run(given), prepare(given).problem.population
    arguments = population.households, population.old, result.solution, population.supply
    own, *fresh = (evaluate(*arguments, draws=8, seed=seed).mean["ev"] for seed in range(5, 14))
    summary = result.summary
    assert summary["optimum"]["welfare"] - summary["old"]["welfare"] == pytest.approx(own)
    assert summary["fresh"]["welfare_gain"] == pytest.approx(np.mean(fresh))


def test_the_rates_are_the_same_in_thousands():
    table = people(60)
    small = table.assign(wage=table["wage"] / 1000, other_income=table["other_income"] / 1000)
    old = {"thresholds": [0, 30], "rates": [0.15, 0.3]}
    dollars = taxwright.run(scenario(grant=True)).summary["optimum"]
    thousands = taxwright.run(scenario(households=small, old=old, grant=True)).summary["optimum"]
    assert thousands["rates"] == pytest.approx(dollars["rates"], abs=1e-5)
    assert 1000 * thousands["welfare"] == pytest.approx(dollars["welfare"], rel=1e-8)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (
            {"revenue": 20_000, "rate_range": [0, 0.2]},
            r"the most is .* rate_range = \[0, 0.2\] binds",
        ),
        ({"revenue": 100, "rate_range": [0.3, 0.5]}, r"the least is .* rate_range"),
        (
            {"revenue": 1e6, "rate_range": [0, 1.5], "thresholds": [0], "supply": JUMPY},
            "lose revenue",
        ),
        ({"revenue": 16_000, "max_losers": 0.05}, "max_losers binds"),
    ],
)
def test_constraints_that_nothing_satisfies_are_named(keys, named):
    with pytest.raises(NoSolutionError, match=named):
        taxwright.run(scenario(20, **keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rate_range": [0, 70]}, "Rates are fractions"),
        ({"rate_range": [0.5, 0.1]}, "wrong order"),
        ({"thresholds": [0, 500, 200]}, "bracket 3"),
        ({"thresholds": {"single": [0]}}, "no groups"),
        ({"grant_range": [0, 5]}, "no grant"),
        ({"draws": 10**6}, "past the limit"),
    ],
)
def test_bad_keys_are_refused_before_solving(keys, message):
    with pytest.raises(InputError, match=message):
        prepare(scenario(**keys))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.slow
def test_a_process_that_forks_after_a_run_can_run_more():
    code = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from studies.brackets.economies import scenario
import taxwright

def rates(count):
    return taxwright.run(scenario(count)).summary["optimum"]["rates"]

here = rates(10)
with ProcessPoolExecutor(2, get_context("fork")) as pool:
    assert list(pool.map(rates, [10, 10])) == [here, here]
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True, timeout=300)


@pytest.mark.slow
def test_a_tight_cap_on_losers_beats_a_schedule_that_is_known_to_meet_it():
    """It leaves the middle brackets alone, and cuts the sixth to spare most of those above it."""
    keys = {"grant": True, "progressive": False, "max_losers": 0.004, "draws": 1}
    setting = prepare("brackets-us", keys).problem
    known = setting.score(np.array([[0.105, 0.12, 0.22, 0.24, 0.32, 0.146, 0.5605, 95.5]]))
    assert known.revenue[0] >= setting.targets[0]
    assert setting.scorer.share @ (known.ev[0] < 0) <= 0.004
    assert solve(setting).optima[0].welfare >= known.welfare[0]
