"""Fullerton and Gan (2003), recomputed from the bundled examples."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from taxwright.core.formatting import in_words, number
from taxwright.reform import Evaluation, Households, Schedule, Supply, evaluate, harberger_triangle
from taxwright.replication.claims import STAND_IN, Claim, Replication
from taxwright.replication.references import printed
from taxwright.replication.reform import wife
from taxwright.studies import prepare
from taxwright.studies.reform import Reform, charts, positions, solve, tables

# What is compared, and its value in Tables 6 and 9.
ACTS = {
    "revenue_old": ("old revenue, dollars", "5,132", "10,061"),
    "revenue_new": ("new revenue, dollars", "3,196", "9,218"),
    "hours_old": ("old hours", "1,230", "1,390"),
    "hours_new": ("new hours", "1,170", "1,381"),
    "hours_change": ("change in hours", "-60", "-9"),
    "rate_old": ("old marginal rate", "0.339", "0.275"),
    "rate_new": ("new marginal rate", "0.287", "0.273"),
    "ev": ("EV, dollars gained", "3,725", "1,200"),
    "net_gain_ev": ("welfare effect, dollars", "1,790", "357"),
    "losers": ("share with a negative welfare effect", "0.186", "0.316"),
}
REVERSED = {
    ("1986", "hours_change"): (
        "The sign is the opposite of the paper's. With Triest's coefficients, the lower rates raise"
        " the stand-in's hours by more than the extra income lowers them. Without the paper's"
        " sample, we cannot tell whether the data are the cause."
    ),
    ("2001", "net_gain_ev"): (
        "The sign is the opposite of the paper's. Table 7's coefficients leave little but an income"
        " effect, so hours fall and the revenue on them is lost. Nobody who works less can add to"
        " this measure, so the paper's gain is hard to square with its own fall in hours."
    ),
}
TABLE_7 = "The table's wage coefficient, at its mean wage and hours, gives 0.0014."


def replicate() -> Replication:
    """Examples 1 to 3; the last two on stand-in samples."""
    fixed = run("1975", wife.DETERMINISTIC)
    stated, nearest = run("1975", wife.AS_STATED), run("1975", wife.NEAREST)
    act_1986, act_2001 = run("1986", {}), run("2001", {})
    claims = [
        *wife.deterministic_claims(*fixed),
        *wife.table_3(stated[1], nearest[1], wife.tax_on_other_income(fixed[0])),
        *wife.table_4(nearest[1]),
        *_arithmetic_claims(),
        *act_claims("1986", *act_1986),
        *act_claims("2001", *act_2001),
    ]
    first = replace(charts.budget_chart(solve(fixed[0]), 0), name="example_1")
    figures = [replace(first, title="Example 1: the budget with and without the 1975 tax")]
    for name, (reform, _) in (("2", act_1986), ("3", act_2001)):
        people = reform.population
        chart = charts.schedules_chart(people.households, people.schedules, reform.new)  # type: ignore[arg-type]
        figures.append(replace(chart, name=f"example_{name}", title=f"Example {name}: tax rates"))
    recomputed = [
        ("table_3", "Table 3, as the text states the model", tables.means_table(stated[1])),
        ("table_3_nearest", "Table 3, by the nearest reading", tables.means_table(nearest[1])),
        (
            "table_4",
            "Table 4, by the nearest reading",
            positions.position_tables(nearest[1].transitions)[0],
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
        _reversed_signs(claims),
    )


def run(year: str, overrides: Mapping[str, Any]) -> tuple[Reform, Evaluation]:
    reform = prepare(f"reform-{year}", overrides).problem
    return reform, solve(reform).result


def _arithmetic_claims() -> Iterator[Claim]:
    """Figures that follow from others printed in the paper."""
    triest = {"supply.wage_coefficient": 235, "supply.income_coefficient": -0.022, "draws": 2}
    yield Claim(
        "Footnote 18: elasticity by Triest's estimates",
        printed("0.430"),
        run("1975", triest)[1].harberger.elasticity,
        wife.excuse(wife.ROUNDED, "elasticity_triest"),
    )
    ratio = harberger_triangle(1, 0.287, 1) / harberger_triangle(1, 0.339, 1)
    yield Claim("Table 6: new Harberger loss from the old, dollars", printed("581"), 874 * ratio)
    for side, rate, loss in (("old", 0.275, "19.5"), ("new", 0.273, "19.1")):
        computed = harberger_triangle(0.012, rate, 16.16 * 1925)
        yield Claim(f"Table 9: {side} Harberger loss, dollars", printed(loss), computed)
    # With no income effect, the compensated elasticity is the uncompensated one.
    untaxed, supply = Schedule([0], [0]), Supply(wage_coefficient=0.12, income_coefficient=0)
    at_means = evaluate(Households(wage=16.16, hours=1353), untaxed, untaxed, supply)
    yield Claim(
        "Table 7: uncompensated elasticity",
        printed("0.012"),
        at_means.harberger.elasticity,
        wife.excuse(TABLE_7, "elasticity_table_7"),
    )


def act_claims(year: str, reform: Reform, result: Evaluation) -> Iterator[Claim]:
    computed = {
        **result.mean,
        "hours_change": result.mean["hours_new"] - result.mean["hours_old"],
        "rate_old": result.harberger.rate_old,
        "rate_new": result.harberger.rate_new,
        "losers": result.shares["draws_with_net_loss"],
    }
    for name, (label, in_1986, in_2001) in ACTS.items():
        table, text = ("Table 6", in_1986) if year == "1986" else ("Table 9", in_2001)
        reason = REVERSED.get((year, name), reform.keys.notes[0])
        excuse = wife.excuse(reason, f"{year}.{name}", STAND_IN)
        yield Claim(f"{table}: {label}", printed(text), computed[name], excuse)


def _reversed_signs(claims: Sequence[Claim]) -> list[str]:
    opposite = [
        f"{claim.label.replace(': ', ' (')}: {number(claim.computed, 2)} against "
        f"{claim.published.text})"
        for claim in claims
        if claim.verdict == STAND_IN and claim.computed * claim.published.value < 0
    ]
    return [f"Taxwright reverses the paper's sign in {in_words(opposite)}."] if opposite else []
