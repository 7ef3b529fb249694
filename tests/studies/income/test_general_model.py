import json

import numpy as np
import pandas as pd
import pytest

import taxwright
from taxwright.core.errors import InputError, NoSolutionError

LOGNORMAL = {"lognormal": {"median": 45_000, "log_sd": 0.75}, "points": 101}
ONE = {"model": "income", "elasticities": [0.5], "skills": LOGNORMAL, "systems": ["linear", "full"]}
POPULATION = {"share": 0.5, "elasticities": [0.3], "skills": LOGNORMAL}
TYPES = pd.DataFrame({"skill": [2e4, 5e4], "weight": [1, 1]})


def test_the_tails_limit_is_reported():
    keys = {"elasticities": [0.25], "welfare": {"kind": "crra", "aversion": 0.25}}
    summary = taxwright.run(ONE | keys, {"skills.pareto.index": 2}).summary
    assert summary["top_marginal_rates"]["earner"] == pytest.approx(2 / 3)
    assert "tends to 66.7%" in summary["findings"][1]


def test_earnings_are_reproduced_with_income_effects():
    earnings = 40_000 * np.exp(np.random.default_rng(0).normal(0, 0.6, 5_000))
    earnings[:500] = 0
    skills = {
        "data": pd.DataFrame({"earner": earnings}),
        "keep_nonworkers": True,
        "bandwidth": 0.05,
    }
    keys = {"consumption_curvature": 1, "welfare": {"kind": "utilitarian"}}
    result = taxwright.run(ONE | keys | {"skills": skills | {"range": [1_000, 1e6]}})
    summary, schedule = result.summary, result.tables["schedule"]
    assert summary["output"] == pytest.approx(earnings.mean(), rel=3e-3)
    assert summary["nonworkers"]["earner"] == pytest.approx(0.1)
    reference = summary["income_effects"]["reference_consumption"]
    assert reference == pytest.approx(schedule.weight @ schedule.skill_earner, rel=1e-4)


def test_weights_by_percentile_or_by_skill():
    falling = {"kind": "weights", "weights": [[0, 2], [100, 0]]}
    by_rank = taxwright.run(ONE | {"welfare": falling})
    schedule = by_rank.tables["schedule"]
    table = pd.DataFrame({"skill": schedule.skill_earner, "weight": 3 * schedule.welfare_weight})
    by_skill = taxwright.run(ONE | {"welfare": {"kind": "weights", "weights": table}})
    rank = schedule.weight.cumsum() - schedule.weight / 2
    assert schedule.welfare_weight.to_numpy() == pytest.approx(2 * (1 - rank))
    assert by_skill.summary["gains"] == pytest.approx(by_rank.summary["gains"])


def test_a_joint_density_from_a_table():
    keys = {"model": "income", "systems": ["full"], "welfare": {"aversion": 6e-6}}
    side = np.geomspace(3_000, 500_000, 60)
    first, second = (values.ravel() for values in np.meshgrid(side, side))
    density = (
        np.exp(-(np.log(first / 45e3) ** 2 + np.log(second / 60e3) ** 2) / 0.98) / first / second
    )
    table = pd.DataFrame({"skill_wife": first, "husband": second, "density": density})
    formula = {"lognormal": {"median": [45e3, 60e3], "log_sd": 0.7}}
    gains = [
        taxwright.run(keys | {"skills": skills | {"points": 31}}).summary["gains"]["full"]
        for skills in ({"table": table}, formula)
    ]
    assert gains[0] == pytest.approx(gains[1], rel=1e-3)


def test_a_tax_from_a_table_or_a_function():
    incomes = np.linspace(0, 6e5, 601)

    def tax(x):
        return 0.2 * x + 9_000 * np.tanh(x / 20_000 - 2)

    tests = []
    table = {"table": pd.DataFrame({"income": incomes, "tax": tax(incomes)}), "smoothing": 0.02}
    for given in (table, {"function": tax}):
        summary = taxwright.run(ONE | {"systems": [], "current_tax": given}).summary
        tests.append(json.loads(json.dumps(summary))["efficiency"])
    assert not tests[0]["efficient"]
    assert tests[0]["lowest_weight"] == pytest.approx(tests[1]["lowest_weight"], rel=0.05)
    assert min(test["cut"]["revenue"] for test in tests) > 0


def test_populations_are_named_in_tables_and_drawn():
    populations = [POPULATION | {"name": "steady"}, POPULATION | {"elasticities": [0.8]}]
    keys = {"model": "income", "populations": populations, "probes": [40_000]}
    result = taxwright.run(keys | {"participation_elasticity": 0.2, "employment": 0.8})
    probes = result.tables["probes"]
    assert list(probes.population) == ["steady", "population 2"]
    assert probes.income_earner[0] > probes.income_earner[1]
    assert result.summary["participation"]["current_employment"] == pytest.approx(0.8)
    assert {"participation", "revealed_weights"} < set(result.figures)


def test_noise_does_not_fail_the_flat_rate_on_us_couples():
    test = taxwright.run("income-us", {"systems": []}).summary["efficiency"]
    assert test["negative_share"] > 0
    assert test["efficient"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"consumption_curvature": 1, "welfare.kind": "crra"}, "welfare.kind.*consumption_curv"),
        ({"consumption_curvature": -1}, "consumption_curvature"),
        ({"reference_consumption": 5e4}, "reference_consumption.*consumption_curvature"),
        ({"welfare": {"kind": "maximin", "aversion": 2}}, "aversion.*maximin"),
        ({"welfare.kind": "weights"}, "`weights` go together"),
        ({"welfare": {"kind": "weights", "weights": [[0, 2], [1, 0]]}}, "from 0 to 100"),
        ({"welfare": {"kind": "weights", "weights": [[0, 2], [100, -1]]}}, "welfare.weights"),
        (
            {
                "welfare": {"kind": "weights", "weights": [[0, 0], [100, 1]]},
                "skills.nonworkers": 0.1,
            },
            "non-workers weigh less",
        ),
        ({"participation_elasticity": 0.3}, "participation_elasticity` and `employment"),
        ({"participation_elasticity": 0.3, "employment": 80}, "key employment.*0.8 for 80%"),
        ({"skills.nonworkers": 1}, "key skills.nonworkers"),
        ({"skills.keep_nonworkers": True}, "without `data`.*keep_nonworkers"),
        ({"skills": {"table": TYPES, "points": 51}}, "`weight`.*does not go with points"),
        ({"skills": {"table": TYPES[["skill"]]}}, "`density` or, for discrete types, `weight`"),
        ({"skills": {"table": TYPES}, "participation_elasticity": 1, "employment": 1}, "density"),
        ({"populations": [POPULATION] * 2}, "`populations` does not go with `elasticities`"),
        ({"current_tax": {"table": TYPES, "schedule": "us-2017"}}, "schedule and table"),
    ],
)
def test_keys_that_do_not_fit_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        taxwright.run(ONE, keys)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"share": 0.4}, r"key populations: the shares \[0.5, 0.4\] sum to 0.9"),
        ({"elasticities": [0.3, 0.2]}, r"populations\[2\].elasticities: it has 2 values"),
        ({"skills": LOGNORMAL | {"points": 3}}, r"populations\[2\].skills.points"),
    ],
)
def test_populations_that_do_not_fit_are_named(second, message):
    with pytest.raises(InputError, match=message):
        taxwright.run({"model": "income", "populations": [POPULATION, POPULATION | second]})


def test_spending_that_cannot_be_raised_is_named():
    with pytest.raises(NoSolutionError, match=r"`spending` of 40\.0% .* `current_rate` of 37\.0%"):
        taxwright.run("income-mirrlees", {"spending": 0.4})


def test_participation_among_the_sated_is_a_warning():
    keys = {"consumption_curvature": 3, "participation_elasticity": 0.3, "employment": 0.8}
    keys |= {"systems": ["linear"], "welfare": {"kind": "utilitarian"}}
    summary = taxwright.run(ONE | keys, {"skills.pareto.index": 2}).summary
    assert any("stop working" in warning for warning in summary["warnings"])


def test_errors_met_while_solving_name_the_users_key():
    welfare = {"kind": "weights", "weights": [[0, 0.1], [100, 1]]}
    with pytest.raises(InputError, match=r"^key welfare\.weights: non-workers weigh less"):
        taxwright.run(ONE | {"welfare": welfare}, {"skills.nonworkers": 0.1})
    # Three values pass the trial on three households while the scenario is read.
    broken = {"function": lambda incomes: np.zeros(3)}
    with pytest.raises(InputError, match=r"^key reforms\[1\]: it gave 3 values"):
        taxwright.run(ONE | {"reforms": [{"name": "broken", **broken}]})
    with pytest.raises(InputError, match=r"^key current_tax: it gave 3 values"):
        taxwright.run(ONE | {"current_tax": broken})


def test_a_few_types_are_told_the_rate_between_them_too():
    result = taxwright.run(ONE | {"skills": {"table": TYPES}}, {"welfare.aversion": 2e-5})
    step = result.tables["probes"].diff().iloc[1]
    assert f"takes {step.tax / step.income_earner:.1%} of the step" in result.summary["findings"][1]


def test_a_verdict_that_only_a_thin_tail_causes_says_so():
    thin, thick = (
        str(taxwright.run(ONE | {"current_rate": 0.45}, tail).summary["findings"])
        for tail in ({}, {"skills.pareto": {"index": 1.5, "start": 100_000}})
    )
    assert "fails the efficiency test" in thin
    assert "depends on the tail of skills" in thin
    assert "passes the efficiency test" in thick


def test_employment_that_reaches_everyone_is_warned_of():
    result = taxwright.run("income-participation", {"skills.points": 101, "systems": ["full"]})
    assert result.tables["schedule"].employment[1:].max() == 1
    assert "until employment reaches 100%" in str(result.summary["warnings"])
