"""What an answer gains from a calculator or a function: its check, findings, tables and figure."""

from dataclasses import replace
from typing import Any

import pandas as pd

from taxwright.calculators import BudgetCheck
from taxwright.core.formatting import counted, in_words, money, money_label, money_total, percent
from taxwright.report import Answer, Axis, Bars, Chart, Check, Layer, Panel, ResultTable
from taxwright.studies.distribution import change
from taxwright.studies.glossary import worded
from taxwright.studies.reform.glossary import TERMS
from taxwright.studies.reform.laws.changes import CalculatorLaws
from taxwright.studies.reform.laws.records import Records
from taxwright.studies.reform.laws.window import TOTALS, Window

# A law with steps all along can leave a few budgets out of tolerance, and that is a warning.
# Past this share of them there is no answer.
MOST_FAILING = 0.01
STORED = (
    "The budgets came from the cache, so the calculator was not run: the comparison with the "
    "law is the stored check of an earlier run."
)
FUNCTION = "Net income is earnings and other income, less the tax that the function returns."


def budget_check(check: BudgetCheck) -> Check:
    label = "The largest gap between a traced budget and the law at the chosen earnings"
    return Check(
        "budget_error",
        money_label(label) + ", stored from an earlier run" * check.stored,
        check.error,
        check.allowed,
        required=check.failing > MOST_FAILING * check.checked,
        fix="If the law rounds or moves in small steps, set `calculator.rounding` to their size",
    )


def budget_warnings(check: BudgetCheck) -> list[str]:
    if not check.failing:
        return []
    return [
        f"After refinement, {check.failing:,} of {check.checked:,} budgets still differ from the "
        f"law at the chosen earnings, by up to {money(check.error)}."
    ]


def law_summary(records: Records, check: BudgetCheck) -> dict[str, Any]:
    """The summary's `calculator`, for any study on a traced law."""
    calculator = records.calculator
    return {
        "package": calculator and calculator.package.name,
        "version": calculator and calculator.package.version,
        "year": calculator and calculator.year,
        "records": len(records.sample.everyone),
        "sample": len(records.sample.rows),
        "budgets_refined": check.refined,
        "check_is_stored": check.stored,
    }


def law_assumptions(records: Records) -> list[str]:
    calculator, sample = records.calculator, records.sample
    found = [FUNCTION]
    if calculator:
        package = calculator.package
        found = [
            f"The law is that of `{package.name}` {package.version} for {calculator.year}. "
            "Employers' costs stay as under the old law, so a change in their contributions falls "
            "on the worker.",
            *calculator.assumptions,
        ]
    if not sample.is_whole:
        found.append(
            f"Static results use all {len(sample.everyone):,} records. Responses, marginal rates "
            f"and the households table are those of a sample of {len(sample.rows):,}, drawn with "
            "chances that rise with weight and income."
        )
    return found


def with_law(answer: Answer, window: Window) -> Answer:
    """A reform's answer, with what its calculator or functions add."""
    year, check, several = window.first, window.check, len(window.years) > 1
    records, share = year.records, year.records.sample.everyone.share
    shares = {name: float(share @ year.static.outcomes[name]) for name in ("winners", "losers")}
    errors = None if records.sample.is_whole else year.static.own_errors(year.solved.result)
    sums = {name: float(window.years[name].sum()) for name in TOTALS}
    span = {"first": records.years[0], "last": records.years[-1], **sums} if several else None
    findings = [*answer.findings]
    findings.insert(
        4,
        f"At observed earnings, {percent(shares['winners'])} of households pay less tax net of "
        f"benefits and {percent(shares['losers'])} pay more.",
    )
    if several:
        findings[0] = f"{_window_finding(window)} In {records.years[0]}: {findings[0]}"
    return replace(
        answer,
        summary={
            **answer.summary,
            "shares": answer.summary["shares"] | {f"static_{n}": v for n, v in shares.items()},
            "calculator": law_summary(records, check) | {"evaluations": year.evaluations},
            "sample_error": errors,
            "window": span,
        },
        findings=[*findings, *[STORED] * check.stored],
        checks=[*answer.checks, budget_check(check)],
        warnings=[*budget_warnings(check), *_idle_changes(window), *answer.warnings],
        tables=[*_years_tables(window), *answer.tables, _static_table(window)],
        charts=[*_years_charts(window), *answer.charts],
        assumptions=[*law_assumptions(records), *answer.assumptions],
    )


def _idle_changes(window: Window) -> list[str]:
    laws, years = window.first.records.laws, window.years
    if not isinstance(laws, CalculatorLaws) or years[[*TOTALS]].to_numpy().any():
        return []
    if [each.values for each in laws.changes["old"]] == [e.values for e in laws.changes["new"]]:
        return []
    return [
        f"The changes alter nobody's tax in {in_words(map(str, years['year']))}. They may start "
        "later, be current law already, or bear on something that the records do not hold."
    ]


def _window_finding(window: Window) -> str:
    years, sums = window.years["year"], window.years.sum()
    static = change(sums["revenue_static"], "yield is", "cost is", money_total)
    return (
        f"Over the {counted(len(years), 'year')} from {years.iloc[0]} to {years.iloc[-1]}, revenue "
        f"{change(sums['revenue_change'], write=money_total)} after responses"
        + (f", and the static {static}." if sums["revenue_static"] else ".")
    )


def _years_tables(window: Window) -> list[ResultTable]:
    if len(window.years) < 2:
        return []
    caption = (
        "Weighted sums in each year's money, not discounted. Every other table is for the first "
        "year."
    )
    blank = ["revenue_change_error"]
    table = ResultTable("years", "Totals by year", window.years, caption, (), blank, digits=3)
    return [worded(table, TERMS)]


def _years_charts(window: Window) -> list[Chart]:
    if len(window.years) < 2:
        return []
    years = window.years
    largest = years[["revenue_static", "revenue_change"]].abs().max(axis=None)
    unit, word = (1e9, ", in billions") if largest >= 1e9 else (1.0, "")
    bars: list[Layer] = [
        Bars(years["year"], years["revenue_static"] / unit, "At observed earnings"),
        Bars(years["year"], years["revenue_change"] / unit, "After responses"),
    ]
    panel = Panel(Axis("Year"), Axis(money_label(f"Change in total revenue{word}")), bars)
    return [Chart("years", "Revenue over the window", [panel], "In each year's money.")]


def _static_table(window: Window) -> ResultTable:
    static, records = window.first.static, window.first.records
    frame = pd.DataFrame(
        {
            **records.labels.drop(columns="group", errors="ignore"),
            "weight": records.sample.everyone.weight,
            "net_income_old": static.net_income_old,
            "tax_old": static.tax_old,
            "tax_new": static.tax_new,
            "revenue_static": static.outcomes["revenue_static"],
        },
        copy=False,
    )
    caption = "Every record at its observed earnings, as the law itself gives it."
    return worded(ResultTable("static", "Static results", frame, caption, shown=False), TERMS)
