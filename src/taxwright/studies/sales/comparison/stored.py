"""The `store` key: the search for differentiated rates, with every response kept on disk."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from taxwright.core.formatting import number
from taxwright.report import Answer, Check, ResultTable
from taxwright.sales import Economy
from taxwright.sales.parametric import evaluate
from taxwright.search import Outcomes
from taxwright.search.store import BYTES_A_PAIR, Box, StoredLedger, objective, run_rounds, writing
from taxwright.studies.glossary import worded
from taxwright.studies.sales.case import ParametricCase
from taxwright.studies.sales.comparison.answer import CASE_TERMS
from taxwright.studies.sales.store_model import model_of
from taxwright.studies.sales.tables import case_terms, rate_columns

CHECKED_POLICIES = 40
STORE_TOLERANCE = 1e-8  # far above rounding, and far below any change in the model


@dataclass(frozen=True)
class Stored:
    """Each variant's frontier among the stored policies, and the size of the store."""

    frontiers: dict[str, Outcomes]
    households: int
    policies: int
    pairs_solved: int


def fill(case: ParametricCase, folder: Path) -> Stored:
    people, regime, model = case.economy.households, case.regimes[0], model_of(case.economy)
    objectives = [
        objective(len(people.income), e.households.weight, e.inequality_aversion, e.utility_cutoff)
        for e in case.variants.values()
    ]
    instruments = regime.instrument.tolist()
    ties = [good if i < 0 else instruments.index(i) for good, i in enumerate(instruments)]
    box = Box(regime.min_rate, regime.max_rate, np.array(ties))
    with writing(folder, model) as writer:
        households = np.column_stack([people.income, people.elasticity])
        ledger = StoredLedger(writer, households, objectives)
        searched = run_rounds(ledger, box, case.keys.search.effort)
        if case.given:
            ledger.add(case.given.rates, {})
    frontiers = {name: o.frontier() for name, o in zip(case.variants, searched, strict=True)}
    return Stored(frontiers, len(ledger.households), len(ledger.policies), writer.pairs_solved)


def store_answer(case: ParametricCase, stored: Stored) -> Answer:
    pairs, rates = stored.households * stored.policies, rate_columns(case)
    work = f"This run solved {stored.pairs_solved:,} of them and read the rest."
    if stored.pairs_solved in (0, pairs):
        work = "This run solved them all." if stored.pairs_solved else "This run only read them."
    finding = (
        f"The store holds the responses of {stored.households:,} household types to "
        f"{stored.policies:,} policies: {pairs:,} pairs in {number(pairs * BYTES_A_PAIR / 1e6, 2)} "
        f"MB. {work}"
    )
    rows = [
        [name, revenue, welfare, *policy]
        for name, found in stored.frontiers.items()
        for revenue, welfare, policy in zip(
            found.revenue, found.welfare, found.policies, strict=True
        )
    ]
    frame = pd.DataFrame(rows, columns=["case", "revenue", "welfare", *rates])
    table = ResultTable(
        "stored_frontier",
        "The undominated policies of the store",
        frame,
        caption="These come from re-weighting the stored responses, with no polish.",
        shown=False,
    )
    error = max(_error(case.variants[name], found) for name, found in stored.frontiers.items())
    label = "The relative gap between the re-weighted store and a fresh solve"
    summary = {
        "households": stored.households,
        "policies": stored.policies,
        "pairs": pairs,
        "pairs_solved": stored.pairs_solved,
    }
    check = Check(
        "store_error", label, error, STORE_TOLERANCE, fix="Name a new folder for the store"
    )
    tables = [worded(table, case_terms(case), CASE_TERMS)]
    return Answer("", {"store": summary}, [finding], [check], tables)


def _error(economy: Economy, frontier: Outcomes) -> float:
    rows = np.linspace(0, len(frontier.welfare) - 1, CHECKED_POLICIES).astype(int)
    welfare, revenue = evaluate(economy, frontier.policies[rows])
    return max(
        np.abs(frontier.welfare[rows] - welfare).max() / np.abs(welfare).max(),
        np.abs(frontier.revenue[rows] - revenue).max() / economy.households.mean_income,
    )
