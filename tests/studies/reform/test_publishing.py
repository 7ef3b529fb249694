"""What analysts publish from `reform`: static costs, totals, rates, cliffs and `balance`."""

import numpy as np
import pandas as pd
import pytest

import taxwright
from taxwright import InputError, NoSolutionError

CONSTANT = {"form": "constant", "compensated_elasticity": 0.25}
LINEAR = {"compensated_elasticity": 0.25}
FAMILIES = pd.DataFrame(
    {
        "earnings": [0, 12_000, 19_500, 40_000, 90_000],
        "partner_earnings": [np.nan, np.nan, 0, 15_000, 30_000],
        "other_income": [3000, 0, 0, 500, 8000],
        "size": [1, 3, 4, 2, 3],
        "kids": [0, 2, 2, 0, 1],
        "weight": [2e6, 3e6, 1e6, 4e6, 1e6],
    }
)


def flat(rate, **layers):
    return {"thresholds": [0], "rates": [rate], **layers}


def run(people, old, new, supply=CONSTANT, **keys):
    if isinstance(people, list):
        people = pd.DataFrame({"earnings": people, "other_income": 0})
    scenario = {"model": "reform", "households": people, "old": old, "new": new, "supply": supply}
    return taxwright.run({**scenario, **keys})


def warned(result, words):
    return any(words in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("supply", [LINEAR, CONSTANT, {**LINEAR, "taste_sd": 300}])
def test_the_static_cost_is_at_observed_earnings_whatever_the_supply(supply):
    old, new = (
        flat(0.28, phase_outs=[{"amount": 12_000, "start": 5000, "rate": r}]) for r in (0.5, 0.45)
    )
    summary = run([24_000], old, new, supply).summary
    assert summary["mean"]["revenue_static"] == pytest.approx(-0.05 * 19_000)
    assert any("static cost, at observed earnings, is 950" in text for text in summary["findings"])


def test_an_earner_in_a_steep_band_stays_put_or_the_true_cause_is_given():
    old, new = (
        {"thresholds": [0, 19_000, 21_000], "rates": [0.2, 0.99, top]} for top in (0.3, 0.4)
    )
    summary = run([20_000], old, new).summary
    assert (summary["mean"]["earnings_new"], summary["mean"]["ev"]) == (20_000, 0)
    assert summary["shares"]["with_unobserved_cost"] == summary["counts"]["net_rate_raised"] == 1
    linear = run([20_000], old, new, LINEAR)
    assert warned(linear, "far from the net wage at which it was fitted")
    assert not warned(linear, "units")


def test_harbergers_trapezoid_is_exact_for_a_line():
    summary = run([50_000], flat(0.3), flat(0.6), LINEAR).summary
    assert summary["harberger"]["loss_change"] == pytest.approx(-summary["mean"]["net_gain_ev"])
    assert "net loss of 2,411" in summary["findings"][-1]


def test_a_gain_is_not_given_as_a_share_of_a_tiny_income():
    people = pd.DataFrame({"earnings": [1000, *range(10_000, 100_000, 10_000)], "other_income": 0})
    people.loc[0, "other_income"] = -995
    shares = run(people, flat(0.2), flat(0.2, grant=100)).tables["deciles"]["ev_share"]
    assert np.isnan(shares[0])
    assert shares[1] == pytest.approx(100 / 8000)


def test_linear_supply_warns_only_far_from_its_fit():
    assert warned(run([50_000], flat(0.2), flat(1.0), LINEAR), "far from the net wage")
    assert run([50_000], flat(0.2), flat(0.3), LINEAR).summary["warnings"] == []


def test_nonworkers_who_cannot_respond_get_a_warning():
    for supply in (LINEAR, CONSTANT):
        assert warned(run([0, 9000], flat(0.2), flat(0.1), supply), "non-workers cannot respond")
    responding = {"compensated_elasticity": 0.25, "participation_elasticity": 0.2}
    result = run([0, 9000], flat(0.2), flat(0.1), responding)
    assert result.summary["warnings"] == []
    assert result.summary["scenario"]["supply"]["form"] == "constant"


def test_totals_are_weighted_sums_and_lead_the_findings():
    credit = {"rate": 0.4, "amount": 1000, "per": "children"}
    people = {"file": FAMILIES, "columns": {"children": "kids"}}
    supply = {**CONSTANT, "participation_elasticity": 0.3}
    result = run(people, flat(0.2), flat(0.2, earnings_credits=[credit]), supply)
    totals, table = result.summary["totals"], result.tables["households"]
    assert totals["revenue_static"] == pytest.approx(-1000 * FAMILIES["weight"] @ FAMILIES["kids"])
    assert "static cost, at observed earnings, is 9 billion" in result.summary["findings"][0]
    assert (totals["households"], totals["in_work_old"]) == pytest.approx((11e6, 14e6))
    assert totals["ev"] == pytest.approx(table["weight"] @ table["ev"])
    assert result.summary["mvpf"] == pytest.approx(-totals["ev"] / totals["revenue_change"])
    deciles = result.tables["equivalised_deciles"]
    assert deciles["share"] @ deciles["ev"] == pytest.approx(result.summary["mean"]["ev"])
    assert (np.diff(deciles["equivalised_income"]) > -1e-6).all()


def test_slight_gains_are_told_apart_and_the_figure_shows_someone_affected():
    new = flat(
        0.2, earnings_credits=[{"rate": 1, "amount": 1000, "start": 10_000, "withdrawal": 0.1}]
    )
    result = run(
        [8000, 19_950, 70_000, 80_000, 90_000],
        flat(0.2),
        new,
        {**CONSTANT, "compensated_elasticity": 0},
    )
    assert (
        "40.0% of households win and 0.0% lose (20.0% and 0.0% by more than 0.1%"
        in result.summary["findings"][1]
    )
    assert result.figures["budget"].axes[0].get_xlim()[1] < 20_000


def test_an_ev_that_dwarfs_income_gets_a_warning():
    people = pd.DataFrame({"earnings": [5000], "other_income": 150_000})
    supply = {**CONSTANT, "income_effect": -0.2}
    assert warned(
        run(people, flat(0.2), flat(1.0, grant=10_000), supply), "Prefer the compensating variation"
    )


def test_a_schedule_file_may_name_a_column(tmp_path):
    law = tmp_path / "law.toml"
    law.write_text('thresholds = [0]\nrates = [0.2]\ngrant = 10\ngrant_per = "children"\n')
    result = run({"file": FAMILIES, "columns": {"children": "kids"}}, flat(0.2), law)
    assert result.tables["households"]["revenue_static"].tolist() == pytest.approx(
        -10 * FAMILIES["kids"]
    )


def test_linear_supply_reads_the_new_columns_only_when_they_are_mapped():
    def revenue(people):
        return run(people, flat(0.2), flat(0.3), LINEAR).summary["mean"]["revenue_old"]

    assert revenue(FAMILIES) == revenue(FAMILIES.drop(columns=["partner_earnings", "size"]))
    mapped = {"file": FAMILIES, "columns": {"partner_earnings": "partner_earnings"}}
    assert revenue(mapped) - revenue(FAMILIES) == pytest.approx(0.2 * 90e9 / 11e6)


def test_tax_rates_and_cliffs_at_observed_earnings():
    result = run(
        FAMILIES, flat(0.2), flat(0.3, grant=3000, notches=[{"threshold": 20_000, "amount": 3000}])
    )
    table, rates = result.tables["households"], result.summary["incentives"]
    assert table["cliff_new"].tolist() == pytest.approx([0, 0, 3000, 0, 0])
    assert (rates["facing_cliff_old"], rates["facing_cliff_new"]) == pytest.approx((0, 1 / 11))
    assert table["participation_rate_new"][1:].tolist() == pytest.approx([0.3, 0.3, 0.375, 0.3])
    assert (rates["marginal_rate_old"], rates["marginal_rate_new"]) == pytest.approx((0.2, 0.3))
    bands = result.tables["marginal_rates"].set_index("rate")
    assert (bands["old"]["20–30%"], bands["new"]["30–40%"]) == pytest.approx((1, 1))


def test_the_couples_check_measures_a_kink_that_only_both_responses_reach():
    people = pd.DataFrame({"earnings": [30_000], "partner_earnings": 30_000, "other_income": 0})
    result = run(people, flat(0.4), {"thresholds": [0, 63_000], "rates": [0.2, 0.5]})
    both = 60_000 * (0.8 / 0.6) ** 0.25
    assert result.summary["checks"]["couples_gap"] == pytest.approx(0.3 * (both - 63_000))


def test_a_balanced_grant_hands_back_the_revenue_after_responses():
    summary = run([50_000], flat(0.2), flat(0.4), balance="grant").summary
    assert summary["balance"]["value"] == pytest.approx(0.4 * 50_000 * 0.75**0.25 - 10_000)
    assert summary["mean"]["revenue_change"] == pytest.approx(0, abs=1e-4)
    assert summary["mvpf"] is None


@pytest.mark.parametrize("key", ["rates", "rate", "new.rates[1]", "top_rate"])
def test_a_balanced_rate_is_on_the_near_side_of_the_laffer_curve(key):
    rate = run([50_000], flat(0.2), flat(0.2, grant=15_000), balance=key).summary["balance"][
        "value"
    ]
    assert rate * 50_000 * ((1 - rate) / 0.8) ** 0.25 == pytest.approx(25_000)
    assert rate < 0.8


def test_a_credit_can_be_balanced():
    new = flat(0.25, earnings_credits=[{"rate": 0.5, "amount": 100}])
    summary = run(
        [50_000],
        flat(0.2),
        new,
        {**CONSTANT, "compensated_elasticity": 0},
        balance="earnings_credits[1].amount",
    ).summary
    assert summary["balance"]["value"] == pytest.approx(2500)


def test_a_balance_with_no_root_says_how_near_it_came():
    with pytest.raises(NoSolutionError, match=r"key balance: no value of rates.*nearest.*smaller"):
        run([50_000], flat(0.2), flat(0.2, grant=40_000), balance="rates")


@pytest.mark.parametrize(
    ("people", "keys", "message"),
    [
        (FAMILIES, {"balance": "rates[0]"}, r"key balance.*count from 1.*rates\[1\]"),
        (FAMILIES, {"balance": "grnat"}, "Did you mean 'grant'"),
        (FAMILIES, {"supply": {"form": "constant"}}, "compensated_elasticity: it is missing"),
        (FAMILIES, {"supply": {**CONSTANT, "fixed_cost": 0}}, "fixed_cost: it belongs to linear"),
        (
            FAMILIES.assign(e=[0, 0, -1, 0, 0]),
            {"supply": {**CONSTANT, "compensated_elasticity": "e"}},
            "row 3, column .e.",
        ),
        (FAMILIES.assign(size=[1, 0, 1, 1, 1]), {}, "row 2, column .size.*1 or more"),
        (FAMILIES.assign(can_work=["yes", "maybe", "no", "1", "0"]), {}, "row 2, column .can_work"),
        (
            FAMILIES.assign(group=[*"abbbb"]),
            {"supply": {**CONSTANT, "participation_elasticity": 0.2}},
            "row 1.*no workers in the group 'a'.*potential_earnings",
        ),
        (FAMILIES, {"new": flat(0.2, grant=1, grant_per="adults")}, "no column 'adults'"),
    ],
)
def test_bad_input_is_named(people, keys, message):
    with pytest.raises(InputError, match=message):
        run(people, **{"old": flat(0.2), "new": flat(0.3), **keys})


def test_yes_and_no_may_be_written_with_decimals():
    supply = {**CONSTANT, "participation_elasticity": 0.2}
    results = [
        run(FAMILIES.assign(can_work=answers), flat(0.3), flat(0.2), supply).summary["mean"]
        for answers in (["no", *["yes"] * 4], ["0,0", "1,0", "1.00", "1", "1,00"])
    ]
    assert results[0] == results[1]


def test_the_resolved_scenario_runs_again():
    first = run(FAMILIES, flat(0.2), flat(0.3)).summary
    assert (
        taxwright.run({**first["scenario"], "households": FAMILIES}).summary["mean"]
        == first["mean"]
    )


BANDS = {"thresholds": [0, 50_000], "rates": [0.2, 0.4]}
COUPLE = pd.DataFrame(
    {"earnings": [40_000, 30_000], "partner_earnings": [40_000, np.nan], "other_income": 0}
)


def test_a_schedule_is_said_to_tax_a_couples_summed_income():
    joint = run(COUPLE, BANDS, BANDS)
    assert joint.summary["totals"]["revenue_old"] == pytest.approx(10_000 + 12_000 + 6000)
    assert warned(joint, "share one schedule")
    couples = run(COUPLE[:1], BANDS, BANDS)
    assert not warned(couples, "share one schedule")
    assert "summed income" in couples._repr_html_()


def test_a_row_for_each_person_or_a_function_taxes_each_alone():
    def law(rows):
        each = np.nan_to_num([rows["earnings"], rows["partner_earnings"]])
        return (0.2 * each + 0.2 * np.maximum(each - 50_000, 0)).sum(axis=0)

    for alone in (run([40_000, 40_000, 30_000], BANDS, BANDS), run(COUPLE, law, law)):
        assert alone.summary["totals"]["revenue_old"] == pytest.approx(0.2 * 110_000)
        assert "summed income" not in alone._repr_html_()


def test_a_balanced_key_is_told_beside_its_given_value():
    finding = run([30_000], flat(0.2), flat(0.1), balance="rates[1]").summary["findings"][0]
    assert finding.startswith("Revenue is unchanged with `rates[1]` at 20.00%, in place of 10.00%.")
