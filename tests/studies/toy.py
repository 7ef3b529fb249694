"""A model of a few lines, so that the frame is tested apart from any real one."""

import numpy as np
from pydantic import Field

from taxwright.readers import Column, TableSource
from taxwright.report.answer import Answer, Check, ResultTable
from taxwright.report.charts import (
    Axis,
    Bars,
    Chart,
    Contours,
    Heatmap,
    Line,
    Panel,
    Points,
    Rule,
    Span,
)
from taxwright.studies.keys import Keys, Rate, ScenarioKeys, Several
from taxwright.studies.study import Headline, Study


class Faults(Keys):
    residual: float = 0
    divisor: float = 1
    crash: bool = False


class ToyKeys(ScenarioKeys):
    households: TableSource
    rate: Rate = Field(0.25, ge=0, le=1)
    exempt: Several[str] = Field(default_factory=list)
    faults: Faults = Faults()


def prepare(keys, inputs):
    columns = [Column("name", "text"), Column("income")]
    return keys, inputs.table("households", keys.households, columns).frame


def solve(problem):
    keys, people = problem
    if keys.faults.crash:
        raise KeyError("unforeseen")
    taxed = people.income * ~people.name.isin(keys.exempt)
    people = people.assign(tax=keys.rate * taxed / keys.faults.divisor)
    return Answer(
        title="A flat tax",
        summary={"revenue": np.float64(keys.rate * taxed.mean())},
        findings=[f"The first household is {people.name.iloc[0]}.", "Everyone pays one rate."],
        checks=[Check("residual", "The residual", keys.faults.residual, 1e-9, fix="Try less")],
        tables=[ResultTable("households", "Households", people, money=["income", "tax"])],
        charts=[chart(people)],
        assumptions=["Nobody responds."],
    )


def chart(people):
    income, tax, name = Axis("Income (dollars)"), Axis("Tax (dollars)"), people.name.iloc[0]
    grid = np.linspace(0, 1, 9)
    rates = Axis("Rate", "percent")
    curves = [
        Line(people.income, people.tax, name),
        Points(people.income, people.tax, "households"),
        Rule("y", 50, "mean"),
        Span(100, 150, "poor"),
    ]
    surface = [
        Contours(grid, grid, np.outer(grid, grid), "Product", filled=True, centre=0.3),
        Contours(grid, grid, np.add.outer(grid, grid), "sum", "percent"),
    ]
    return Chart(
        "everything",
        "Every kind of layer",
        [
            Panel(income, tax, curves, name),
            Panel(Axis("Household"), tax, [Bars(people.name, people.tax, "tax")]),
            Panel(rates, rates, surface),
            Panel(income, tax, [Heatmap(people.name, people.name, np.eye(len(people)), "Share")]),
        ],
    )


def headlines(result):
    return [Headline("revenue", "Revenue", result.summary["revenue"], "money")]


STUDY = Study(ToyKeys, prepare, solve, headlines)
