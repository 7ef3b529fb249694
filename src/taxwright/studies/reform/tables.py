"""A reform's tables."""

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats
from taxwright.core.errors import listing
from taxwright.core.formatting import number
from taxwright.core.statistics import decile_means
from taxwright.reform import FIELDS, HEADLINE, Evaluation, Households, Position, Transitions
from taxwright.report import ResultTable
from taxwright.studies.reform.population import Population

RATES = ("marginal_rate_old", "marginal_rate_new", "participation_old", "participation_new")
SHARES = ("ev_share", "winners", "losers")
LEADING = (*HEADLINE, "hours_change", "revenue_change", "revenue_mechanical", "revenue_behavioural")


def means_table(result: Evaluation) -> ResultTable:
    columns = {
        "mean": result.mean,
        "standard_error": result.standard_error,
        "standard_deviation": result.standard_deviation,
    }
    caption = (
        "Per household and year; a positive ev, cv or net gain is a gain. The standard error is "
        "the simulation error of the mean. The standard deviation is the spread across "
        "households and draws."
    )
    if result.parameter_sd:
        columns["parameter_sd"] = result.parameter_sd
        caption += " The parameter sd is the spread of the mean as the parameters vary."
    frame = pd.DataFrame(columns).loc[list(LEADING)].reset_index(names="measure")
    return ResultTable("means", "Means", frame, caption, leads=True)


def households_table(population: Population, result: Evaluation) -> ResultTable:
    households, fit = population.households, population.fit
    columns = {
        **population.labels,
        "weight": households.weight,
        "income": households.income,
        **result.households,
        "wage_coefficient": fit.wage_coefficient,
        "income_coefficient": fit.income_coefficient,
        "intercept": fit.intercept,
        "compensated_elasticity": fit.compensated_elasticity,
    }
    caption = (
        "In input order: each household's means over its draws, their standard deviations across "
        "draws (_sd), the standard errors of the means (_se), and its fitted supply equation."
    )
    frame = pd.DataFrame(columns, copy=False)
    return ResultTable("households", "Households", frame, caption, shown=False)


def _outcomes(households: Households, result: Evaluation) -> dict[str, Floats]:
    ev = result.households["ev"]
    return {
        "income": households.income,
        "winners": (ev > 0).astype(float),
        "losers": (ev < 0).astype(float),
        **{name: result.households[name] for name in FIELDS},
    }


def _breakdown(means: dict[str, Floats]) -> pd.DataFrame:
    frame = pd.DataFrame(means)
    frame["ev_share"] = frame["ev"] / frame["consumption_old"].where(frame["consumption_old"] > 0)
    return frame


def by_decile(households: Households, result: Evaluation) -> pd.DataFrame:
    """Every outcome's mean in each tenth of households, ranked by observed gross income."""
    means = decile_means(households.income, households.weight, _outcomes(households, result))
    for share in ("winners", "losers"):
        means[share] = np.clip(means[share], 0, 1)
    return _breakdown({"decile": np.arange(1.0, 11), **means}).astype({"decile": int})


def by_group(households: Households, result: Evaluation) -> pd.DataFrame:
    """Every outcome's mean in each group that has any weight."""
    index, share = households.group_index, households.share
    mass = np.bincount(index, share)
    held = mass > 0
    means = {
        name: np.bincount(index, share * values)[held] / mass[held]
        for name, values in _outcomes(households, result).items()
    }
    return _breakdown({"group": np.array(households.groups)[held], "share": mass[held], **means})


def breakdown_tables(households: Households, result: Evaluation) -> list[ResultTable]:
    """The tables by decile and by group: all their columns in a file, and a few on the page."""
    frames = {"decile": by_decile(households, result)}
    if households.groups != (None,):
        frames["group"] = by_group(households, result)
    caption = (
        "Means per household. Income is observed gross income, ev share is ev over old "
        "consumption, and a household wins or loses by its mean ev over its draws."
    )
    brief = ["income", "ev", "ev_share", "revenue_change", "net_gain_ev", "winners", "losers"]
    tables = []
    for by, frame in frames.items():
        for name, title, part in (
            (f"gains_by_{by}", f"Gains by {by}", frame[[by, *brief]]),
            (f"{by}s", f"All outcomes by {by}", frame),
        ):
            percent = [column for column in (*SHARES, *RATES) if column in part]
            shown = part is not frame and bool(np.ptp(households.income))
            tables.append(ResultTable(name, title, part, caption, percent, ["ev_share"], shown))
    return tables


def describe(position: Position) -> str:
    """A position in a few words, by gross income."""
    kind, lower, upper, _ = position
    if lower is None or upper is None:
        return kind
    if kind == "kink":
        return f"kink at {number(lower, 7)}"
    if lower == -np.inf:
        return "any income" if upper == np.inf else f"up to {number(upper, 7)}"
    return (
        f"over {number(lower, 7)}"
        if upper == np.inf
        else f"{number(lower, 7)} to {number(upper, 7)}"
    )


def in_order(positions: list[Position]) -> list[int]:
    """The codes of the positions from least work to most: the hours limit goes last."""
    return sorted(range(len(positions)), key=lambda code: positions[code].kind == "hours limit")


def group_label(groups: tuple[str | None, ...], alone: bool) -> str:
    return "all" if alone else listing(groups, most=len(groups))


def positions_table(regimes: list[Transitions]) -> ResultTable:
    rows = [
        (
            side,
            group_label(each.groups, len(regimes) == 1),
            describe(places[c]),
            *places[c],
            mass[c],
        )
        for side, axis in (("old", 1), ("new", 0))
        for each in regimes
        for places, mass in [(getattr(each, side), each.probability.sum(axis=axis))]
        for c in in_order(places)
    ]
    columns = ["schedule", "group", "position", *Position._fields, "probability"]
    frame = pd.DataFrame(rows, columns=columns)
    bounds = ["lower", "upper", "rate"]
    frame[bounds] = frame[bounds].astype(float).replace([-np.inf, np.inf], np.nan)
    caption = (
        "The share of the population on each segment and kink, by gross income. "
        "Each schedule's probabilities sum to one."
    )
    title = "Positions on the budget"
    return ResultTable("positions", title, frame, caption, ["rate", "probability"], bounds, False)


def transitions_table(regimes: list[Transitions]) -> ResultTable:
    rows = [
        (group_label(groups, len(regimes) == 1), describe(old[i]), describe(new[j]), mass[i, j])
        for groups, old, new, mass in regimes
        for i in in_order(old)
        for j in in_order(new)
        if mass[i, j] > 0
    ]
    frame = pd.DataFrame(rows, columns=["group", "old_position", "new_position", "probability"])
    caption = "The share of the population that makes each move; moves nobody makes are left out."
    return ResultTable("transitions", "Transitions", frame, caption, ["probability"], shown=False)
