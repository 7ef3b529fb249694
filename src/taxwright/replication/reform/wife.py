"""Example 1, the wife of 1975: Tables 3 and 4."""

import math
from collections.abc import Iterator
from dataclasses import replace

from taxwright.reform import Evaluation, fit_supply
from taxwright.replication.claims import DIFFERS, FITTED, Claim, Excuse
from taxwright.replication.references import (
    OUR_DRAWS,
    derived,
    printed,
    simulated_mean,
    simulated_ratio,
    simulated_sd,
    simulated_share,
)
from taxwright.studies.reform import Reform

DETERMINISTIC = {"supply.income_coefficient": -0.123, "supply.hours_error_sd": 0}
AS_STATED = {"supply.hours_error_sd": 0, "draws": OUR_DRAWS}
NEAREST = {**AS_STATED, "supply.taste_sd": 280.1, "supply.fixed_cost_avoidable": False}

# Table 3: each mean, and the standard deviation that is printed under it.
TABLE_3 = {
    "hours_old": ("old hours", "2,019", "753"),
    "hours_new": ("new hours", "2,386", "943"),
    "ev": ("EV, dollars gained", "3,257", "895"),
    "revenue_old": ("revenue, dollars", "1,856", "187"),
    "net_gain_ev": ("loss, dollars", "1,401", "716"),
}
SEGMENTS = "0.020 0.042 0.111 0.128 0.472 0.086"
KINKS = "0.000 0.000 0.021 0.039 0.039 0.000"

OWN_HOURS = "The intercept of her labor supply is fitted to these hours."
ROUNDED = (
    "The paper's formula gives this from its printed coefficients. The gap is within what their "
    "rounding allows."
)
OWN_SCHEDULE = (
    "The paper's own schedule gives $1,715 on her earnings, and $3,117 on all her income."
)
NEITHER = (
    "The printed value does not give her 1,925 hours. The paper's equation (22) does, once the "
    "sign of its last term is corrected."
)
OTHER_MODEL = (
    "The printed results come close only if the hours error shifts tastes before the choice and "
    "the fixed cost is borne also when not working, which is not what the text says."
)
NEAREST_MODEL = (
    "The hours error shifts tastes, and the fixed cost is always borne. This reading was chosen "
    "because it comes nearest to Tables 3 and 4. The cause of the gaps that remain is not known."
)
THEIR_ACCOUNTING = (
    "The nearest reading, with the tax on other income left out of revenue so as to match the "
    "paper. What gap remains is not explained."
)
ACCOUNTING = (
    "The paper's revenue leaves out the $1,402 of tax on other income, while its EV includes the "
    "gain from abolishing that tax. That is about the whole of its loss of $1,401. Taxwright "
    "counts the tax on both sides."
)
EXCHANGED = (
    "The paper's 187 and 716 may have changed places. Her rate is at least 18.5%, so the paper's "
    "spread of hours gives revenue a standard deviation above $500, and not $187. Exchanged, the "
    "two are still 8% and 5% from Taxwright's."
)
CONVEX = "The paper calls this kink non-convex, but its rate rises there, from 18.5% to 21%."


def excuse(reason: str, key: str, verdict: str = DIFFERS) -> Excuse:
    return Excuse(reason, derived("reform", key), verdict)


def tax_on_other_income(reform: Reform) -> float:
    population = reform.population
    return float(population.old.tax(population.households.other_income[0]))  # type: ignore[union-attr]


def deterministic_claims(reform: Reform, result: Evaluation) -> Iterator[Claim]:
    mean, triangle, people = result.mean, result.harberger, reform.population
    on_earnings = mean["revenue_old"] - tax_on_other_income(reform)
    for label, text, computed, excused in (
        ("hours", "1,925", mean["hours_old"], excuse(OWN_HOURS, "hours", FITTED)),
        ("marginal rate", "0.28", mean["marginal_rate_old"], None),
        ("compensated elasticity", "1.084", triangle.elasticity, excuse(ROUNDED, "elasticity")),
        ("Harberger loss, dollars", "471", triangle.loss_old or math.nan, None),
        ("tax on earnings, dollars", "1,815", on_earnings, excuse(OWN_SCHEDULE, "tax_on_earnings")),
    ):
        yield Claim(f"Table 3, deterministic: {label}", printed(text), computed, excused)
    unset = replace(people.supply, intercept=None)
    intercept = fit_supply(people.households, people.old, unset)[0].parameters["intercept"][0]
    label = "Example 1: zγ, thousands of hours"
    yield Claim(label, printed("0.2595"), intercept / 1000, excuse(NEITHER, "intercept"))


def table_3(stated: Evaluation, nearest: Evaluation, other_tax: float) -> Iterator[Claim]:
    for name in ("hours_old", "hours_new", "ev"):
        yield from _moments("as the text states it", name, stated, "stated", OTHER_MODEL, DIFFERS)
    for name in ("hours_old", "hours_new", "ev"):
        yield from _moments("nearest reading", name, nearest, "nearest", NEAREST_MODEL, FITTED)
    revenue = nearest.mean["revenue_old"] - other_tax
    loss = nearest.mean["net_gain_ev"] + other_tax
    for label, published, computed, key in (
        ("revenue, dollars", simulated_mean(*TABLE_3["revenue_old"][1:]), revenue, "revenue"),
        ("loss, dollars", simulated_mean(*TABLE_3["net_gain_ev"][1:]), loss, "loss"),
        ("loss over revenue", simulated_ratio("0.755", "716", "1,856"), loss / revenue, "ratio"),
    ):
        excused = excuse(THEIR_ACCOUNTING, f"theirs.{key}", FITTED)
        yield Claim(f"Table 3, the paper's accounting: {label}", published, computed, excused)
    both = [
        _moments("consistent accounting", name, nearest, "nearest", ACCOUNTING, FITTED, EXCHANGED)
        for name in ("revenue_old", "net_gain_ev")
    ]
    for pair in zip(*both, strict=True):
        yield from pair


def _moments(
    reading: str,
    name: str,
    result: Evaluation,
    key: str,
    reason: str,
    verdict: str,
    on_sd: str = "",
) -> Iterator[Claim]:
    """A mean, then its standard deviation."""
    label, mean, sd = TABLE_3[name]
    yield Claim(
        f"Table 3, {reading}: {label}",
        simulated_mean(mean, sd),
        result.mean[name],
        excuse(reason, f"{key}.{name}", verdict),
    )
    yield Claim(
        f"Table 3, {reading}: standard deviation of {label}",
        simulated_sd(sd),
        result.standard_deviation[name],
        excuse(on_sd or reason, f"{key}.sd_{name}", verdict),
    )


def table_4(nearest: Evaluation) -> Iterator[Claim]:
    _, positions, _, moves = nearest.transitions[0]
    mass = moves.sum(axis=1)
    first = next(code for code, place in enumerate(positions) if place.rate == 0.22)
    rows = [("not working", "0.032", mass[0])]
    rows += [(f"segment {n + 1}", p, mass[first + 2 * n]) for n, p in enumerate(SEGMENTS.split())]
    rows += [(f"kink {n + 1}", p, mass[first + 2 * n + 1]) for n, p in enumerate(KINKS.split())]
    rows += [("not working with no tax", "0.04", 1 - nearest.mean["participation_new"])]
    for place, text, computed in rows:
        excused = excuse(CONVEX if place == "kink 2" else NEAREST_MODEL, place, FITTED)
        label = f"Table 4, nearest reading: probability, {place}"
        yield Claim(label, simulated_share(text), float(computed), excused)
