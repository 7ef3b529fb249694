"""Fullerton and Gan (2003), recomputed from the bundled examples."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from taxwright.reform import Evaluation, fit_supply, harberger_triangle
from taxwright.replication.claims import Claim, Replication
from taxwright.studies import prepare
from taxwright.studies.reform import Reform, charts, positions, solve, tables

PAPER_DRAWS = 1000
DETERMINISTIC = {"supply.income_coefficient": -0.123, "supply.hours_error_sd": 0}
AS_STATED = {"supply.hours_error_sd": 0, "draws": 500_000}
AS_PRINTED = {**AS_STATED, "supply.taste_sd": 280.1, "supply.fixed_cost_avoidable": False}

OTHER_MODEL = (
    "The printed results come close only if the hours error shifts tastes before the choice and "
    "the fixed cost is borne also when not working, which is not what the text says."
)
NEAREST_MODEL = "No reading of the text gives Tables 3 and 4 exactly; this is the nearest found."
ACCOUNTING = (
    "The paper's revenue leaves out the 1,402 of tax on other income, while its EV includes the "
    "gain from abolishing that tax. That is about the whole of its loss of 1,401. Taxwright "
    "counts the tax on both sides."
)


def replicate() -> Replication:
    """Examples 1 to 3; the last two on stand-in samples."""
    fixed = _run("reform-1975", DETERMINISTIC)
    stated, printed = _run("reform-1975", AS_STATED), _run("reform-1975", AS_PRINTED)
    act_1986, act_2001 = _run("reform-1986", {}), _run("reform-2001", {})
    in_1975 = {"households.scale": {"wage": 1, "other_income": 1}, "cap_ev": False, "draws": 4096}
    claims = [
        *_deterministic_claims(*fixed),
        *_table_3(stated[1], printed[1], _tax_on_other_income(fixed[0])),
        *_table_4(printed[1]),
        *_independent_claims(stated[1], printed[1], _run("reform-1986", in_1975)[1]),
        *_arithmetic_claims(),
        *_stand_ins(
            "Table 6", *act_1986, (5132, 3196, 1230, 1170, 0.339, 0.287, 3725, 1790, 0.186)
        ),
        *_stand_ins(
            "Table 9", *act_2001, (10061, 9218, 1390, 1381, 0.275, 0.273, 1200, 357, 0.316)
        ),
    ]
    first = replace(charts.budget_chart(solve(fixed[0]), 0), name="example_1")
    figures = [replace(first, title="Example 1: the budget with and without the 1975 tax")]
    for name, (reform, _) in (("2", act_1986), ("3", act_2001)):
        people = reform.population
        chart = charts.schedules_chart(people.households, people.schedules, reform.new)  # type: ignore[arg-type]
        figures.append(replace(chart, name=f"example_{name}", title=f"Example {name}: tax rates"))
    recomputed = [
        ("table_3", "Table 3, as the text states the model", tables.means_table(stated[1])),
        ("table_3_nearest", "Table 3, by the nearest reading", tables.means_table(printed[1])),
        (
            "table_4",
            "Table 4, by the nearest reading",
            positions.positions_table(printed[1].transitions),
        ),
        ("table_6", "Table 6, on stand-in data", tables.means_table(act_1986[1])),
        ("table_9", "Table 9, on stand-in data", tables.means_table(act_2001[1])),
    ]
    return Replication(
        "Fullerton and Gan (2003)",
        claims,
        figures,
        [
            replace(t, name=name, title=title, leads=False, shown=True)
            for name, title, t in recomputed
        ],
    )


def _run(example: str, overrides: Mapping[str, Any]) -> tuple[Reform, Evaluation]:
    reform = prepare(example, overrides).problem
    return reform, solve(reform).result


def _tax_on_other_income(reform: Reform) -> float:
    population = reform.population
    return float(population.old.tax(population.households.other_income[0]))  # type: ignore[union-attr]


def _simulated(sd: float) -> float:
    """Two standard errors of a mean of the paper's 1,000 draws."""
    return 2 * sd / math.sqrt(PAPER_DRAWS)


def _deterministic_claims(reform: Reform, result: Evaluation) -> Iterator[Claim]:
    mean, triangle, people = result.mean, result.harberger, reform.population
    unset = replace(people.supply, intercept=None)
    fitted = float(fit_supply(people.households, people.old, unset)[0].parameters["intercept"][0])
    on_earnings = mean["revenue_old"] - _tax_on_other_income(reform)
    slip = "The paper's own schedule gives 1,715 on her earnings, and 3,117 on all her income."
    label = "Table 3, deterministic: "
    yield Claim(label + "hours", 1925, mean["hours_old"], 0.5)
    yield Claim(label + "marginal rate", 0.28, mean["marginal_rate_old"], 0.005)
    # The income coefficient is printed to three places, which moves the elasticity by 0.0015.
    yield Claim(label + "compensated elasticity", 1.084, triangle.elasticity, 0.002)
    yield Claim(label + "Harberger loss, dollars", 471, triangle.loss_old, 0.5)
    yield Claim(label + "tax on earnings, dollars", 1815, on_earnings, 0.5, slip)
    neither = "The printed value fits neither the paper's equation (22) nor its hours."
    yield Claim("Example 1: zγ, thousands of hours", 0.2595, fitted / 1000, 5e-5, neither)
    for name, reference in {
        "revenue_old": 3117.35,
        "hours_new": 2352.15,
        "ev": 3170.78,
        "cv": 3611.56,
    }.items():
        yield Claim(
            f"Example 1, deterministic: {name}", reference, mean[name], 0.01, independent=True
        )


def _table_3(stated: Evaluation, printed: Evaluation, other_tax: float) -> Iterator[Claim]:
    for reading, result in (("as the text states it", stated), ("nearest reading", printed)):
        mean, sd, label = result.mean, result.standard_deviation, f"Table 3, {reading}: "
        for side, hours, spread in (("old", 2019, 753), ("new", 2386, 943)):
            name, tolerance = f"hours_{side}", _simulated(spread)
            excuse = OTHER_MODEL if result is stated else ""
            yield Claim(f"{label}{side} hours", hours, mean[name], tolerance, excuse)
            yield Claim(f"{label}sd of {side} hours", spread, sd[name], tolerance, excuse)
        excuse = NEAREST_MODEL if result is printed else ""
        yield Claim(label + "EV, dollars gained", 3257, mean["ev"], _simulated(895), excuse)
    mean, within = printed.mean, _simulated(printed.standard_deviation["revenue_old"])
    theirs, loss = mean["revenue_old"] - other_tax, mean["net_gain_ev"] + other_tax
    label = "Table 3, the paper's accounting: "
    yield Claim(label + "revenue, dollars", 1856, theirs, within)
    yield Claim(label + "loss, dollars", 1401, loss, _simulated(716), NEAREST_MODEL)
    yield Claim(
        label + "loss over revenue", 0.755, loss / theirs, _simulated(716) / 1856, NEAREST_MODEL
    )
    label = "Table 3, consistent accounting: "
    yield Claim(label + "revenue, dollars", 1856, mean["revenue_old"], within, ACCOUNTING)
    yield Claim(label + "loss, dollars", 1401, mean["net_gain_ev"], _simulated(716), ACCOUNTING)


def _table_4(result: Evaluation) -> Iterator[Claim]:
    _, positions, _, moves = result.transitions[0]
    mass = moves.sum(axis=1)
    first = next(code for code, place in enumerate(positions) if place.rate == 0.22)
    segments, kinks = (0.020, 0.042, 0.111, 0.128, 0.472, 0.086), (0, 0, 0.021, 0.039, 0.039, 0)
    rows = [("not working", 0.032, mass[0])]
    rows += [(f"segment {n + 1}", p, mass[first + 2 * n]) for n, p in enumerate(segments)]
    rows += [(f"kink {n + 1}", p, mass[first + 2 * n + 1]) for n, p in enumerate(kinks)]
    rows += [("not working with no tax", 0.04, 1 - result.mean["participation_new"])]
    convex = "The paper calls this kink non-convex, but its rate rises there, from 18.5% to 21%."
    reasons = {"segment 5": NEAREST_MODEL, "kink 2": convex}
    for place, published, computed in rows:
        tolerance = max(_simulated(math.sqrt(published * (1 - published))), 1 / PAPER_DRAWS)
        label = f"Table 4, nearest reading: probability, {place}"
        yield Claim(label, published, float(computed), tolerance, reasons.get(place, ""))


def _independent_claims(
    stated: Evaluation, printed: Evaluation, mroz: Evaluation
) -> Iterator[Claim]:
    names = ("hours_old", "hours_new", "ev", "cv", "revenue_old")
    label = "Table 5 on the 1975 wives: revenue_new"
    yield Claim(label, 4028.8, mroz.mean["revenue_new"], 0.1, independent=True)
    for reading, result, reference in (("as stated", stated, 0.143), ("nearest", printed, 0.033)):
        label, idle = f"Example 1, {reading}: not working", 1 - result.mean["participation_old"]
        yield Claim(label, reference, idle, 1e-3, independent=True)
    for label, result, references, tolerance in (
        ("Example 1, as the text states it", stated, (1936, 2312, 3266, 3589, 3212), 1),
        ("Example 1, nearest reading", printed, (2023, 2390, 3359, 3671, 3289), 1),
        ("Table 5 on the 1975 wives", mroz, (1343.7, 1389.6, 92.2, 93.8, 4054.7), 0.1),
    ):
        for name, reference in zip(names, references, strict=True):
            yield Claim(
                f"{label}: {name}", reference, result.mean[name], tolerance, independent=True
            )


def _arithmetic_claims() -> Iterator[Claim]:
    """Figures that follow from others printed in the paper."""
    triest = {"supply.wage_coefficient": 235, "supply.income_coefficient": -0.022, "draws": 2}
    elasticity = _run("reform-1975", triest)[1].harberger.elasticity
    yield Claim("Footnote 18: elasticity by Triest's estimates", 0.430, elasticity, 0.002)
    ratio = harberger_triangle(1, 0.287, 1) / harberger_triangle(1, 0.339, 1)
    yield Claim("Table 6: new Harberger loss from the old, dollars", 581, 874 * ratio, 4)
    for side, rate, loss in (("old", 0.275, 19.5), ("new", 0.273, 19.1)):
        computed = harberger_triangle(0.012, rate, 16.16 * 1925)
        yield Claim(f"Table 9: {side} Harberger loss, dollars", loss, computed, 0.1)
    slip = "The table's wage coefficient, at its mean wage and hours, gives 0.0014."
    yield Claim("Table 7: uncompensated elasticity", 0.012, 0.12 * 16.16 / 1353, 5e-4, slip)


def _stand_ins(
    table: str, reform: Reform, result: Evaluation, published: tuple[float, ...]
) -> Iterator[Claim]:
    mean = result.mean
    computed = {
        "old revenue, dollars": mean["revenue_old"],
        "new revenue, dollars": mean["revenue_new"],
        "old hours": mean["hours_old"],
        "new hours": mean["hours_new"],
        "old marginal rate": result.harberger.rate_old,
        "new marginal rate": result.harberger.rate_new,
        "EV, dollars gained": mean["ev"],
        "welfare effect, dollars": mean["net_gain_ev"],
        "share with a negative welfare effect": result.shares["draws_with_net_loss"],
    }
    reason = reform.keys.notes[0]
    for (label, value), theirs in zip(computed.items(), published, strict=True):
        tolerance = 0.5 if theirs > 1 else 5e-4
        yield Claim(f"{table}: {label}", theirs, value, tolerance, reason, stand_in=True)
