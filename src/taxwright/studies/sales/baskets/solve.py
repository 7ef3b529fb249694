"""Today, each given policy and each optimum, assessed alike."""

from dataclasses import dataclass

import numpy as np

from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import counted, money
from taxwright.core.tasks import track
from taxwright.sales.baskets import short_of_committed
from taxwright.studies.sales.baskets.assessment import Assessment, assessed
from taxwright.studies.sales.baskets.prepare import BasketCase
from taxwright.studies.sales.optimum import Row, affordability_fix
from taxwright.studies.sales.solve import Solution
from taxwright.studies.sales.tables import MOST_LOSSES, headline, regime_rates

OPTIMA = {
    "differentiated": "Best rates",
    "flat": "Flat rate",
    "differentiated_exempt": "Best rates, with exemption",
    "flat_exempt": "Flat rate, with exemption",
}


@dataclass(frozen=True)
class Reform:
    """`revenue_loss` is against the best rates at the same welfare."""

    label: str
    effect: Assessment
    revenue_loss: float


@dataclass(frozen=True)
class Reforms:
    """`optima` follows the solution's, with None for one that is not an answer. `leading` has
    those at the headline target, by regime."""

    today: Reform
    given: list[Reform]
    optima: list[Reform | None]
    leading: dict[str, Reform]


def assess_all(case: BasketCase, solution: Solution) -> Reforms:
    survey, best = case.economy, solution.solvers["differentiated"]
    for row in solution.optima:
        if (row.regime, row.status) == (best.name, "unaffordable") and not case.given:
            place, problem = unaffordable(case, row)
            raise NoSolutionError(problem, place=place, fix=affordability_fix(survey))

    def effect(rates: np.ndarray, amount: float) -> Assessment:
        return assessed(survey, rates, float(amount), case.units, case.keys.poverty_line)

    def reform(label: str, rates: np.ndarray, amount: float, with_loss: bool = True) -> Reform:
        found = effect(rates, amount)
        row = Row(label, rates, found.welfare, found.mean.revenue, transfer=amount)
        loss = best.loss(row.revenue, best.most_at(row.welfare, row)) if with_loss else np.nan
        return Reform(label, found, loss)

    given = []
    if case.given:
        count = len(case.transfers)
        rows = zip(case.given.labels, case.given.rates, case.transfers, strict=True)
        given = [reform(*row, count <= MOST_LOSSES) for row in track(rows, "Assessing", count)]
    optima = [
        Reform(OPTIMA[row.regime], effect(row.rates, row.transfer), row.revenue_loss)
        if row.usable
        else None
        for row in solution.optima
    ]
    target = headline(solution)[0].target
    leading = {
        row.regime: found
        for row, found in zip(solution.optima, optima, strict=True)
        if found and row.target == target
    }
    return Reforms(reform("Today", survey.current_rate, 0.0), given, optima, leading)


def unaffordable(case: BasketCase, row: Row) -> tuple[str, str]:
    """The rows of the households that cannot pay under an optimum, and a clause that says so."""
    unable = short_of_committed(case.economy, row.rates, row.transfer * case.units)
    return case.rows(unable), (
        f"{counted(unable.sum(), 'household')} cannot pay for committed spending at the"
        f" {regime_rates(row.regime)} for a revenue of {money(row.target)}"
    )
