from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from income.economies import reference_optima
from scipy import stats

import taxwright
from taxwright.core.errors import InputError
from taxwright.studies.runner import prepare

QUICK = {"model": "income", "systems": ["linear", "full"], "skills": {"points": 31}}


def earnings(count=400):
    draws = np.exp(np.random.default_rng(6).normal(10.6, 0.6, (count, 2)))
    return pd.DataFrame(
        {"earn_f": draws[:, 0], "earn_m": draws[:, 1], "wt": 1 + np.arange(count) % 3}
    )


def with_data(frame, **skills):
    keys = {"data": frame, "columns": ["earn_f", "earn_m"], "weight": "wt", "points": 31}
    return QUICK | {"skills": keys | skills}


def test_the_fixed_outputs():
    result = taxwright.run("income-lognormal")
    summary, probes = result.summary, result.tables["probes"]
    assert summary["aversion"] == 6e-6
    assert summary["output"] == pytest.approx(120_723, abs=5)
    assert summary["best_linear_rate"] == pytest.approx(0.3418, abs=1e-4)
    assert summary["income_weight"] == pytest.approx(2.26, abs=0.01)
    assert sum(summary["decomposition"].values()) == pytest.approx(summary["gains"]["full"])
    assert summary["checks"]["incentive_gain"] == 0
    assert summary["checks"]["tax_gap"] < 1e-6
    assert summary["checks"]["budget_gap"] < 1e-12
    assert summary["checks"]["revealed_weight_gap"] < 1e-3
    assert dict(result.tables["systems"][["system", "gain"]].to_numpy()) == summary["gains"]
    assert probes.marginal_rate_wife[0] == pytest.approx(0.1640, abs=2e-4)
    assert probes.income_wife[0] == pytest.approx(20_000 * 0.836**0.43, rel=1e-4)
    incomes = probes[["income_wife", "income_husband"]]
    assert result.solution.tax(incomes) == pytest.approx(probes.tax)
    assert result.solution.marginal_rates(incomes)[:, 1] == pytest.approx(
        probes.marginal_rate_husband
    )
    schedule = result.tables["schedule"]
    assert schedule.weight @ schedule.tax == pytest.approx(0.15 * summary["output"])


def test_the_stand_in_couples():
    summary = taxwright.run("income-us", {"systems": ["separate_linear", "full"]}).summary
    assert summary["households"]["used"] == 51_624
    assert summary["best_linear_rate"] == pytest.approx(0.37)
    assert 0.0086 <= summary["gains"]["full"] <= 0.0087
    assert summary["separate_linear_rates"] == pytest.approx(
        {"spouse": 0.263, "head": 0.549}, abs=1e-3
    )
    assert not summary["upper_bound"]


def test_the_model_alone_is_a_scenario():
    summary = taxwright.run({"model": "income"}, {"skills.points": 31}).summary
    assert len(summary["gains"]) == 6
    assert summary["best_linear_rate"] == pytest.approx(0.37)
    assert "illustrative" in summary["warnings"][0]


@pytest.mark.parametrize("kind", ["cara", "crra"])
def test_dollars_and_thousands_agree(kind):
    summaries = []
    for unit in (1, 1000):
        frame = earnings() / unit
        scenario = with_data(frame, floor=1000 / unit, range=[3000 / unit, 500_000 / unit])
        tax = {"schedule": {"thresholds": [0, 60_000 / unit], "rates": [0.6, 0.2]}}
        overrides = {
            "welfare.kind": kind,
            "systems": ["joint", "weighted", "full"],
            "current_tax": tax,
        }
        summaries.append(taxwright.run(scenario, overrides).summary)
    dollars, thousands = summaries
    assert thousands["gains"] == pytest.approx(dollars["gains"], rel=1e-6)
    cuts = [summary["efficiency"]["cut"]["revenue"] for summary in summaries]
    assert 1000 * cuts[1] == pytest.approx(cuts[0], rel=1e-4)


def test_dropped_households_are_counted_and_change_nothing_else():
    clean = earnings().assign(flag=0)
    rows = [
        [0, 5e4, 1, 0],
        [-9, 5e4, 1, 0],
        [4e4, 900, 1, 0],
        [4e4, 5e4, 1, 1],
        [4e4, 999_999, 1, 0],
    ]
    dirty = pd.concat([clean, pd.DataFrame([*rows, [4e4, 5e4, 0, 0]], columns=clean.columns)])
    summary = taxwright.run(with_data(dirty, top_coded="flag", top_code=999_999)).summary
    dropped = {"zero_weight": 1, "not_positive": 2, "under_floor": 1, "top_coded": 2}
    assert summary["households"] == {"used": 400, "dropped": dropped}
    assert any("2 with zero or negative earnings" in warning for warning in summary["warnings"])
    assert summary["gains"] == pytest.approx(taxwright.run(with_data(clean)).summary["gains"])


def test_a_weight_column_is_found_as_in_the_other_models():
    named, unnamed = (prepare(with_data(earnings(), weight=name)).problem for name in ("wt", None))
    assert np.ptp(unnamed.samples[0].weight) > 0
    assert np.array_equal(unnamed.samples[0].weight, named.samples[0].weight)


def test_the_grid_error_is_about_the_true_one():
    summary = taxwright.run(QUICK, {"welfare.aversion": 6e-6, "skills.points": 41}).summary
    # The reference grid's step is 0.4 of this one's, so it keeps 0.16 of the error.
    error = abs(summary["gains"]["full"] - reference_optima()["full"].gain) / 0.84
    assert summary["checks"]["grid_error"] == pytest.approx(error, rel=0.3)


def test_a_violation_that_matters_is_solved_with_bunching():
    frame = earnings()
    frame[["earn_f", "earn_m"]] = np.repeat(
        [[11e3, 12e3], [1e5, 12e4], [9e4, 13e4]], [200, 100, 100], 0
    )
    summary = taxwright.run(with_data(frame, bandwidth=0.15), {"welfare.aversion": 2e-5}).summary
    assert not summary["upper_bound"]
    assert summary["gains"]["full"] < summary["relaxed_gain"]
    assert summary["bunching_share"] > 0
    assert summary["checks"]["tax_gap"] < 1e-3
    assert "choosing freely" in summary["findings"][2]


def test_a_slight_violation_is_said_quietly():
    summary = taxwright.run("income-wide-range").summary
    assert 0 < summary["violation"]["share"] < 1e-4
    assert set(summary["violation"]["skills"]) == {"spouse", "head"}
    assert "Incentives hold but for 0.0069% of households" in summary["findings"][2]
    assert not any("incentive" in warning for warning in summary["warnings"])


def test_one_income_from_a_table(tmp_path):
    skill = np.linspace(0, 300_000, 301)
    density = stats.lognorm(0.75, scale=45_000).pdf(skill)
    pd.DataFrame({"Skill": skill, "Density": density}).to_csv(tmp_path / "skills.csv", index=False)
    skills = {"table": str(tmp_path / "skills.csv"), "pareto": {"index": 1.5}}
    result = taxwright.run({"model": "income", "elasticities": [0.25], "skills": skills})
    assert result.summary["top_marginal_rates"] == pytest.approx({"earner": 1 / 1.375})
    assert result.summary["gains"]["joint"] == result.summary["gains"]["full"]


def test_each_income_of_a_couple_has_its_own_top_rate():
    overrides = {"skills.pareto": {"index": [2, 1.5]}, "welfare.aversion": 6e-6}
    top = taxwright.run(QUICK, overrides).summary["top_marginal_rates"]
    expected = {"wife": 1 / (1 + 2 * 0.43), "husband": 1 / (1 + 1.5 * 0.11)}
    assert top == pytest.approx(expected, abs=2e-3)


def test_three_incomes_with_every_figure():
    skills = {"points": 13, "lognormal": {"median": [4e4, 6e4, 3e4], "log_sd": 0.7}}
    result = taxwright.run({"model": "income", "elasticities": [0.4, 0.1, 0.3], "skills": skills})
    assert len(result.summary["income_weight"]) == 2
    assert set(result.figures) >= {"isotax", "jointness", "gains", "revealed_weights"}


def test_probes_are_of_the_full_optimum_whatever_the_systems():
    probed = QUICK | {"probes": [[45_000, 60_000]]}
    alone = taxwright.run(probed, {"systems": ["linear"]})
    assert list(alone.summary["gains"]) == ["linear"]
    assert alone.tables["probes"].equals(taxwright.run(probed).tables["probes"])


def test_no_tax_today_implies_no_aversion():
    summary = taxwright.run(QUICK, {"current_rate": 0}).summary
    assert summary["aversion"] == 0
    assert summary["gains"]["full"] == pytest.approx(0, abs=1e-12)
    assert summary["efficiency"]["lowest_weight"] == 1


def test_a_reform_of_one_income():
    reform = {"name": "wife", "unit": "wife", "schedule": {"thresholds": [0], "rates": [0.01]}}
    summary = taxwright.run(QUICK, {"systems": [], "reforms": [reform]}).summary
    effect = summary["reforms"]["wife"]
    assert effect["behavioral"] / effect["mechanical"] == pytest.approx(-0.43 * 0.37 / 0.63)
    assert effect["welfare"] < 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"names": ["a", "b", "c"]}, "names: it has 3 values, but elasticities has 2"),
        ({"names": ["a", "a"]}, "repeated"),
        ({"probes": [[2e4]]}, r"probes\[1\]: it has 1 value"),
        ({"probes": [[2e4, 9e5]]}, "outside the range"),
        ({"elasticities": [0.4, -1]}, "key elasticities"),
        ({"elasticities": [0.4]}, "no source of skills"),
        ({"systems": ["ful"]}, "Did you mean 'full'"),
        ({"current_rate": 37}, "current_rate"),
        ({"welfare.aversion": 0.0061}, "per thousand"),
        ({"welfare.aversion": "calibrated"}, '"calibrate"'),
        ({"skills.points": 100_000}, "skills.points: 10,000,000,000 grid nodes .* GB"),
        ({"skills.range": [1e-300, 1e300]}, "skills.range"),
        ({"current_tax": {"schedule": {"thresholds": [0, 5e4], "rates": [1.0, 0]}}}, "100%"),
        ({"skills.points": 3}, "11 or more"),
        ({"skills.range": [5e5, 3e3]}, "skills.range"),
        ({"skills.range": [[1, 2], [3]]}, "skills.range"),
        ({"skills.columns": ["a", "b"]}, "without `data`"),
        ({"skills.lognormal": {"median": [4e4, 5e4], "log_sd": [1, 1, 1]}}, "log_sd: it has 3"),
        ({"skills.lognormal": {"median": [45, 60], "log_sd": 1}}, "same unit"),
        ({"current_tax": {"schedule": "us-2017", "unit": "couple"}}, "current_tax.unit"),
        ({"current_tax": {"schedule": "us-2017", "smoothing": 5_000}}, "current_tax.smoothing"),
        ({"skills": with_data(earnings(20))["skills"]}, "too few .* 20 of 20 households"),
        ({"skills": with_data(earnings() / 1000)["skills"]}, "400 with earnings under the floor"),
    ],
)
def test_bad_scenarios_are_refused_before_solving(overrides, message):
    with pytest.raises(InputError, match=message):
        prepare(QUICK, overrides)


def test_a_result_with_no_best_flat_rate_can_be_compared():
    found = taxwright.run(QUICK | {"systems": ["full"]})
    lacking = replace(found, summary=found.summary | {"best_linear_rate": None})
    table = taxwright.compare(found, lacking).tables["headlines"]
    assert table["best_linear_rate"].isna().tolist() == [False, True]
