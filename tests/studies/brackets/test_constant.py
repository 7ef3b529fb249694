"""The best brackets under constant elasticity, against formulas and searches written here."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import lognorm
from studies.brackets.economies import scenario

import taxwright
from taxwright import InputError
from taxwright.studies.brackets.headlines import headlines
from taxwright.studies.runner import prepare

FLAT = {"thresholds": [0], "rates": [0.2]}
FIVE = 1000.0 * np.array([10, 20, 35, 60, 150])


def design(earnings, elasticity=0.25, columns=None, **keys):
    return {
        "model": "brackets",
        "households": pd.DataFrame({"earnings": earnings, "other_income": 0.0, **(columns or {})}),
        "old": FLAT,
        "supply": {"form": "constant", "compensated_elasticity": elasticity},
        "rate_range": [0, 0.95],
        "grant": True,
        "search": {"frontier_points": 3, "policies": 16},
        **keys,
    }


def by_hand(observed, thresholds, rates, size=1, elasticity=0.25):
    """Log welfare over persons, with the grant that keeps the revenue of a flat 20%."""
    steps, power = np.diff(rates, prepend=0), 1 + 1 / elasticity
    inside = observed[:, None] * ((1 - np.array(rates)) / 0.8) ** elasticity
    options = np.hstack([inside, np.tile(thresholds, (len(observed), 1))])
    tax = np.maximum(options[..., None] - thresholds, 0) @ steps
    effort = 0.8 * observed[:, None] * ((options / observed[:, None]) ** power - 1) / power
    best = np.arange(len(observed)), (options - tax - effort).argmax(axis=1)
    income = (options - tax - effort)[best] + tax[best].mean() - 0.2 * observed.mean()
    size = size * np.ones(len(observed))
    return np.exp(np.average(np.log(np.maximum(income / np.sqrt(size), 1e-9)), weights=size))


@pytest.mark.parametrize(("form", "rate"), [("constant", 0.580), ("linear", 0.723)])
def test_five_households_have_the_best_flat_rate(form, rate):
    supply = {"form": form, "compensated_elasticity": 0.25}
    found = taxwright.run(design(FIVE, supply=supply)).summary["optimum"]
    assert found["rates"] == pytest.approx([rate], abs=5e-4)


def test_with_sizes_welfare_is_over_persons_on_equivalised_income():
    size = np.array([4, 1, 3, 1, 2])
    summary = taxwright.run(design(FIVE, columns={"size": size})).summary
    best = minimize_scalar(lambda t: -by_hand(FIVE, [0], [t], size), bounds=(0, 0.9))
    assert summary["optimum"]["rates"] == pytest.approx([best.x], abs=5e-4)
    assert summary["optimum"]["welfare"] == pytest.approx(-best.fun, rel=1e-7)
    assert summary["totals"]["persons"] == 11
    assert summary["gini"]["new"] < summary["gini"]["old"]


@pytest.mark.parametrize(("elasticity", "tail"), [(0.25, 1.5), (0.5, 2.5)])
def test_a_top_bracket_with_no_welfare_weight_has_the_textbook_rate(elasticity, tail):
    ranks = (np.arange(400) + 0.5) / 400
    observed = np.concatenate([np.full(1600, 10_000.0), 150_000 * ranks ** (-1 / tail)])
    keys = {"thresholds": [200_000], "inequality_aversion": 12, "revenue": 0}
    # With a high aversion, and the rich far above the many poor, their weight is all but zero.
    top = taxwright.run(design(observed, elasticity, **keys)).summary["optimum"]["rates"][0]
    earnings = observed * ((1 - top) / 0.8) ** elasticity
    mean = earnings[earnings > 200_000].mean()
    assert top == pytest.approx(1 / (1 + mean / (mean - 200_000) * elasticity), abs=3e-3)


def test_moving_thresholds_match_a_search_written_here():
    observed = lognorm(0.8, scale=35_000).ppf((np.arange(300) + 0.5) / 300)
    given = design(observed, thresholds=[0, 150_000], optimize_thresholds=True)
    result = taxwright.run(given)
    found = result.summary["optimum"]
    searches = [
        minimize(lambda t, at=at: -by_hand(observed, [0, at], t), [0.6, 0.5], method="Nelder-Mead")
        for at in np.geomspace(5000, 200_000, 15)
    ]
    assert found["welfare"] >= -min(search.fun for search in searches) * (1 - 2e-5)
    again = by_hand(observed, found["thresholds"], found["rates"])
    assert found["welfare"] == pytest.approx(again, rel=1e-7)
    assert found["welfare"] > 1.0001 * found["welfare_at_given_thresholds"]
    assert list(result.solution.thresholds) == found["thresholds"]


def test_groups_thresholds_move_together_and_reform_reads_them(tmp_path):
    observed = lognorm(0.8, scale=35_000).ppf((np.arange(60) + 0.5) / 60)
    given = design(
        observed,
        columns={"group": ["single", "single", "joint"] * 20},
        thresholds={"single": [0, 20_000, 50_000], "joint": [0, 40_000, 100_000]},
        optimize_thresholds=True,
        threshold_range=[10_000, 90_000],
        progressive=True,
        grant=False,
        search={"frontier_points": 2, "policies": 8, "starts": 2},
    )
    result = taxwright.run(given)
    single, joint = (np.array(result.solution[name].thresholds) for name in ("single", "joint"))
    assert joint == pytest.approx(2 * single)
    assert 10_000 <= single[1] < single[2] <= 90_001
    result.save(tmp_path / "out", report=False)
    shared = {key: given[key] for key in ("households", "old", "supply")}
    again = taxwright.run(
        {"model": "reform", **shared, "new": tmp_path / "out/tables/schedule.csv"}
    )
    assert again.summary["mean"]["revenue_change"] == pytest.approx(0, abs=1e-3)


def test_a_surtax_on_a_flat_tax_is_the_best_schedule_less_that_tax():
    observed = lognorm(0.8, scale=35_000).ppf((np.arange(100) + 0.5) / 100)
    keys = {"thresholds": [0, 40_000], "grant": False, "inequality_aversion": 0.5}
    whole = taxwright.run(design(observed, **keys))
    on_top = taxwright.run(design(observed, **keys, surtax=True, rate_range=[-0.2, 0.75]))
    rates = on_top.tables["rates"]
    assert rates["surtax"][0] < 0 < rates["surtax"][1]
    assert rates["new_rate"].tolist() == pytest.approx(whole.summary["optimum"]["rates"], abs=1e-4)
    assert on_top.summary["optimum"]["welfare"] == pytest.approx(
        whole.summary["optimum"]["welfare"]
    )


def test_a_function_as_the_old_law_gives_the_surtax_of_its_schedule():
    """It has a taper and a cliff, and the households have partners who may start work."""
    random = np.random.default_rng(0)
    old = taxwright.Schedule(
        [0, 45_000], [0.1, 0.3], notches=[(30_000, 900)], phase_outs=[(4000, 8000, 0.3)]
    )
    columns = {
        "partner_earnings": random.choice([np.nan, 0, 15_000, 31_000], 80),
        "other_income": random.uniform(0, 9000, 80),
        "size": random.integers(1, 5, 80),
    }
    given = design(
        random.lognormal(10.4, 0.7, 80),
        columns=columns,
        thresholds=[0, 50_000],
        rate_range=[-0.1, 0.1],
        grant=False,
        supply={"compensated_elasticity": 0.3, "participation_elasticity": 0.2},
    )

    def law(rows):
        return old.tax(rows["earnings"] + rows["partner_earnings"].fillna(0) + rows["other_income"])

    traced = taxwright.run({**given, "old": law}).summary
    exact = taxwright.run({**given, "old": old, "surtax": True}).summary
    assert traced["optimum"]["rates"][0] < 0
    assert traced["optimum"]["rates"] == pytest.approx(exact["optimum"]["rates"], abs=1e-4)
    assert traced["optimum"]["welfare"] == pytest.approx(exact["optimum"]["welfare"], rel=1e-6)
    assert traced["poverty"] == pytest.approx(exact["poverty"], abs=1e-3)
    assert traced["checks"]["budget_error"] < 0.01


def test_a_sample_is_searched_and_all_the_records_are_reported():
    observed = lognorm(0.8, scale=35_000).ppf((np.arange(900) + 0.5) / 900)
    given = design(observed, 0.0, old=lambda rows: 0.2 * rows["earnings"], rate_range=[-0.1, 0.1])
    result = taxwright.run({**given, "calculator": {"sample": 150}})
    change = result.solution.tax(observed).sum()
    assert result.summary["totals"]["revenue_change"] == pytest.approx(change)
    assert result.summary["optimum"]["revenue"] == pytest.approx(result.summary["old"]["revenue"])
    assert len(result.solution.thresholds) == 6
    with pytest.raises(InputError, match="on top of the old law"):
        prepare({**given, "surtax": False})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"optimize_thresholds": True, "thresholds": [0]}, "two or more thresholds"),
        ({"threshold_range": [0, 9]}, "no threshold moves"),
        ({"optimize_thresholds": True, "threshold_range": [-5, 0]}, "does not move"),
        ({"optimize_thresholds": True, "threshold_range": [9, 1]}, "wrong order"),
    ],
)
def test_thresholds_that_cannot_move_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        prepare(scenario(**keys))


def test_results_are_the_same_for_any_threads_and_on_a_cluster(cluster, monkeypatch):
    """There are enough draws that threads share them, as well as the candidates."""
    search = {"frontier_points": 4, "policies": 8}
    given = scenario(100, draws=112, max_losers=0.4, grant=True, search=search)
    found, before = [], sum(cluster.tasks_done().values())
    for threads, scheduler in (("1", None), ("3", None), ("1", cluster.address)):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        result = taxwright.run(given, scheduler=scheduler)
        found.append((result.summary, result.tables["frontier"].to_dict()))
    assert found[0] == found[1] == found[2]
    assert sum(cluster.tasks_done().values()) > before + 12


def test_rates_that_rest_on_no_record_or_on_one_are_named():
    old = {"thresholds": [0, 100_000, 5_000_000], "rates": [0.2, 0.3, 0.4]}
    result = taxwright.run(design([*np.linspace(10_000, 60_000, 24), 150_000], old=old))
    finding, warned = result.summary["findings"][0], " ".join(result.summary["warnings"])
    assert "reaches bracket 3" in finding
    assert finding.endswith("not determined by the data.")
    assert "bracket 2 rests on 1 record " in warned
    assert "Under 0.1%" not in warned
    assert "not determined" in next(headlines(result)).label
