"""A reform's tables."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats
from taxwright.core.distribution import equivalised, winners_and_losers
from taxwright.reform import HEADLINE, Evaluation
from taxwright.report import ResultTable
from taxwright.studies import distribution
from taxwright.studies.glossary import Term, terms, worded
from taxwright.studies.reform import rates
from taxwright.studies.reform.glossary import TERMS
from taxwright.studies.reform.solve import Solution

LEADING = (
    *HEADLINE,
    "hours_change", "revenue_change", "revenue_mechanical", "revenue_behavioural", "revenue_static",
)  # fmt: skip
TOTALS = {
    "revenue_static": "Change in revenue at observed earnings (static)",
    "revenue_change": "Change in revenue after responses",
    "ev": "Households' gain (equivalent variation)",
    "net_gain_ev": "Net gain",
}
WHO_WINS = "A household wins or loses by its expected equivalent variation."
BRIEF = ["ev", "ev_share", "revenue_change", "net_gain_ev", "winners", "losers"]
_STATISTICS = {
    "measure": Term("Measure", "text", {name: TERMS[name].words for name in LEADING}),
    **terms(
        "number",
        mean="Mean",
        standard_error="Simulation error",
        standard_deviation="Standard deviation",
        parameter_sd="Parameter uncertainty",
        sampling_error="Sampling error",
    ),
}


def means_table(result: Evaluation) -> ResultTable:
    columns = {
        "mean": result.mean,
        "standard_error": result.standard_error,
        "standard_deviation": result.standard_deviation,
    }
    caption = (
        "Per household and year; a positive variation is a gain. The net gain is the equivalent "
        "variation plus the change in revenue. The simulation error is the standard error of the "
        "mean, and the standard deviation is the spread across households and draws."
    )
    if result.parameter_sd:
        columns["parameter_sd"] = result.parameter_sd
        caption += " Parameter uncertainty is the spread of the mean as the parameters vary."
    if result.sampling_error:
        columns["sampling_error"] = result.sampling_error
        caption += " The sampling error is that of the mean, from the sampling of households."
    frame = pd.DataFrame(columns).loc[list(LEADING)].reset_index(names="measure")
    units = [TERMS[name].unit for name in LEADING]
    table = ResultTable("means", "Means", frame, caption, leads=True, digits=3, row_units=units)
    return worded(table, _STATISTICS)


def headline_tables(solution: Solution) -> list[ResultTable]:
    """Totals, means, and poverty and inequality. Totals lead if there are weights."""
    result, weighted = solution.result, solution.population.weighted
    count, errors = result.totals["households"], result.sampling_error or {}
    totals = pd.DataFrame(
        [(label, result.totals[n], count * errors.get(n, np.nan)) for n, label in TOTALS.items()],
        columns=["measure", "total", "sampling_error"],
    )
    largest = totals["total"].abs().max()
    unit, word = next(
        u for u in ((1e9, "billions"), (1e6, "millions"), (1, "")) if largest >= u[0] or not u[1]
    )
    scaled = totals.assign(**{name: totals[name] / unit for name in ("total", "sampling_error")})
    caption = "Weighted sums over all households, for a year."
    poverty = pd.DataFrame(
        {"poverty": asdict(result.poverty), "gini": asdict(result.gini)}, dtype=float
    )
    blank = ["sampling_error"]
    sums = ResultTable("totals", "Totals", totals, caption, (), blank, weighted, weighted, digits=3)
    title = f"Totals, in {word}" if word else "Totals, in whole units"
    rounded = ResultTable("totals_rounded", title, scaled, caption, (), blank, shown=False)
    amounts = terms("money", total="Total", sampling_error="Sampling error")
    amounts["measure"] = Term("Measure", "text")
    in_units = {name: amounts[name].words + f", {word}" * bool(word) for name in totals.columns[1:]}
    spread = ResultTable(
        "poverty",
        "Poverty and inequality",
        poverty.drop("line").reset_index(names="law"),
        "Over persons, on equivalised net income.",
        may_be_blank=["gini"],
        shown=len(solution.population.households) > 1,
    )
    return [
        worded(sums, amounts),
        worded(rounded, amounts, terms("money", **in_units)),
        replace(means_table(result), leads=not weighted),
        worded(spread, TERMS),
    ]


def households_table(solution: Solution) -> ResultTable:
    baseline, static = solution.experiment.baseline, solution.experiment.static
    households, incentives = baseline.households, rates.household_columns(solution)
    fitted = {
        f"{fit.earners.prefix}{name}": values
        for fit in baseline.fits
        for name, values in fit.parameters.items()
    }
    columns = {
        **solution.population.labels,
        "weight": households.weight,
        "income": households.income,
        **solution.result.households,
        **fitted,
        "size": households.size,
        "net_income_old": baseline.fits[0].observed.net_income,
        "net_income_static": static.net_income,
        **incentives,
    }
    caption = (
        "In input order: each household's means over its draws, their standard deviations across "
        "draws, the standard errors of the means, its fitted supply, and its net "
        "income and tax rates at observed earnings."
    )
    frame = pd.DataFrame(columns, copy=False)
    table = ResultTable("households", "Households", frame, caption, (), list(incentives), False)
    return worded(table, TERMS)


def _outcomes(solution: Solution) -> dict[str, Floats]:
    """For all the records."""
    result = solution.result
    solved = {
        **winners_and_losers(result.households["ev"]),
        **{name: result.households[name] for name in result.mean},
        **{
            f"facing_{name}": (fall > 0).astype(float)
            for name, fall in rates.cliffs(solution).items()
        },
    }
    return {"income": solution.everyone.income, **solution.for_everyone(solved)}


def _with_share(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(ev_share=distribution.share_of(frame, "ev", "consumption_old"))


def breakdowns(solution: Solution) -> dict[str, pd.DataFrame]:
    """Every outcome's mean per household, by three ways of dividing them.

    A `decile` is a tenth of households by observed gross income, and an `equivalised_decile` a
    tenth of persons by equivalised net income. Households may also have a `group`.
    """
    households, outcomes = solution.everyone, _outcomes(solution)
    weight, income = households.weight, equivalised(solution.net_income_old, households.size)
    frames = {
        "decile": distribution.by_decile(households.income, weight, outcomes),
        "equivalised_decile": distribution.by_decile(
            income, weight, {"equivalised_income": income, **outcomes}, households.size
        ),
    }
    if households.groups != (None,):
        groups = households.groups, households.group_index
        frames["group"] = distribution.by_group(*groups, weight, outcomes)
    return {by: _with_share(frame) for by, frame in frames.items()}


def breakdown_tables(solution: Solution, frames: dict[str, pd.DataFrame]) -> list[ResultTable]:
    """The `breakdowns`: all their columns in a file, and a few on the page."""
    households, deciles = solution.everyone, frames["decile"]
    caption = f"Means per household and year. Income is as observed under the old law. {WHO_WINS}"
    tables, hidden = [], "decile" if households.has_size else "equivalised_decile"
    cliffs = [name for name in deciles if name.startswith("facing_")]
    brief = BRIEF + cliffs * any(deciles[name].any() for name in cliffs)
    for by, frame in frames.items():
        words, text, first = by.replace("_", " "), caption, [frame.columns[0], "income"]
        if by == "equivalised_decile":
            text = f"Tenths of persons, by net income over the square root of size. {caption}"
            first[1] = "equivalised_income"
        for name, title, part in (
            (f"gains_by_{by}", f"Gains by {words}", frame[[*first, *brief]]),
            (f"{by}s", f"All outcomes by {words}", frame),
        ):
            shown = part is not frame and by != hidden and bool(np.ptp(households.income))
            tables.append(ResultTable(name, title, part, text, (), ["ev_share"], shown))
    return [worded(table, TERMS) for table in tables]
