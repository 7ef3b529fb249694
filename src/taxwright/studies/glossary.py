"""The words and units in which readers see the columns of tables.

A study adds its own terms to those here, which several models share.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from taxwright.report import ResultTable, Unit


@dataclass(frozen=True)
class Term:
    """`cells` has words for the names that stand in a column. Other text is the user's own."""

    words: str
    unit: Unit = "number"
    cells: Mapping[str, str] = field(default_factory=dict)


Terms = Mapping[str, Term]


def terms(unit: Unit, **words: str) -> dict[str, Term]:
    """Several terms of one unit, by their columns' names."""
    return {name: Term(text, unit) for name, text in words.items()}


SHARED: Terms = {
    **terms("text", group="Group", id="ID"),
    **terms("integer", decile="Decile", row="Row", year="Year"),
    **terms("number", weight="Weight", size="Persons", gini="Gini coefficient"),
    **terms(
        "percent",
        rate="Rate",
        marginal_rate="Marginal rate",
        share="Share of households",
        winners="Share who win",
        losers="Share who lose",
        poverty="Poverty rate",
    ),
    **terms(
        "money",
        income="Income",
        consumption="Consumption",
        tax="Tax",
        grant="Grant",
        welfare="Welfare",
        target="Revenue target",
        revenue="Revenue",
        revenue_change="Change in revenue",
        revenue_static="Static change in revenue",
        revenue_mechanical="Mechanical change in revenue",
        revenue_behavioural="Behavioral change in revenue",
    ),
}


def worded(table: ResultTable, *own: Terms) -> ResultTable:
    """The table with its columns' words and units. Later terms replace earlier and shared ones."""
    known = {name: term for each in (SHARED, *own) for name, term in each.items()}
    found = {name: known[name] for name in table.frame if name in known}
    return replace(
        table,
        percent=[name for name, term in found.items() if term.unit == "percent"],
        money=[name for name, term in found.items() if term.unit == "money"],
        words={cell: text for term in found.values() for cell, text in term.cells.items()}
        | {name: term.words for name, term in found.items()},
        verbatim=[
            name
            for name, dtype in table.frame.dtypes.items()
            if dtype.kind not in "fiub" and not (name in found and found[name].cells)
        ],
    )
