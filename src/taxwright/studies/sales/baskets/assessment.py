"""One policy against today: revenue, who gains and who loses, poverty and inequality."""

from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from taxwright.core.arguments import POSITIVE, checked_number
from taxwright.core.arrays import Floats
from taxwright.core.distribution import (
    Gini,
    Poverty,
    equivalised,
    mvpf,
    poverty_and_gini,
    winners_and_losers,
)
from taxwright.core.errors import InputError
from taxwright.core.statistics import sampling_errors
from taxwright.sales import Baskets, TransferLike, amount_of, checked_transfer, one_policy
from taxwright.sales.baskets import Response, respond
from taxwright.studies.distribution import by_decile, by_group, share_of

# A change under this share of a household's spending is within the error of an optimum's rates.
NO_CHANGE = 1e-8


@dataclass(frozen=True)
class Amounts:
    """A policy's effects in money: means per household, totals, or standard errors of means.

    Attributes
    ----------
    revenue
        Tax paid, net of `transfer_paid`.
    revenue_change
        `revenue` less today's.
    revenue_static
        That change at today's quantities.
    revenue_behavioural
        The rest of the change.
    transfer_paid
        The cash handed out.
    gain
        The equivalent variation against today, positive for a gain.
    """

    revenue: float
    revenue_change: float
    revenue_static: float
    revenue_behavioural: float
    transfer_paid: float
    gain: float


@dataclass(frozen=True, eq=False)
class Assessment:
    """What one policy does against today, from `assess`.

    Attributes
    ----------
    rates
        Each good's rate, as a fraction of the price before tax.
    transfer
        The money that each household or person who qualifies gets.
    welfare
        The equally distributed equivalent, as in `Outcomes`.
    mean
        Weighted means per household.
    totals
        Weighted sums over households.
    sampling_error
        The standard errors of `mean`, with rows as independent draws; None for one household.
    winners
        The fraction of households that gain.
    losers
        The fraction of households that lose.
    poverty
        The poverty rate before and after.
    gini
        The Gini coefficient before and after.
    mvpf
        The marginal value of public funds: the gain over the net cost. It is None where that cost
        is about zero, or a cut pays for itself.
    """

    rates: Floats
    transfer: float
    welfare: float
    mean: Amounts
    totals: Amounts
    sampling_error: Amounts | None
    winners: float
    losers: float
    poverty: Poverty
    gini: Gini
    mvpf: float | None
    _baskets: Baskets = field(repr=False)
    _units: Floats = field(repr=False)

    @property
    def households(self) -> pd.DataFrame:
        """A row per household, with its `spending` today and the fields of `Amounts`."""
        found = respond(self._baskets, self.rates, self.transfer * self._units)
        return pd.DataFrame({"spending": self._baskets.total, **_amounts(self._baskets, found)})

    @property
    def deciles(self) -> pd.DataFrame:
        """Means per household in each tenth of persons, by equivalised income or else spending."""
        survey = self._baskets
        rank = equivalised(survey.total if survey.income is None else survey.income, survey.size)
        return _with_shares(by_decile(rank, survey.weight, self._columns(), survey.size))

    @property
    def groups(self) -> pd.DataFrame:
        """Means per household in each group; without groups there is one, named "all"."""
        survey = self._baskets
        names, index = np.unique(survey.group or ["all"] * len(survey.size), return_inverse=True)
        return _with_shares(by_group(names.tolist(), index, survey.weight, self._columns()))

    def _columns(self) -> dict[str, Floats]:
        columns = {str(name): values.to_numpy() for name, values in self.households.items()}
        if self._baskets.income is not None:
            columns = {"income": self._baskets.income, **columns}
        return columns | winners_and_losers(columns["gain"])


def _with_shares(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(gain_share=share_of(frame, "gain", "spending"))


def _amounts(survey: Baskets, found: Response) -> dict[str, Floats]:
    change, static, gain = (
        np.where(np.abs(values) > NO_CHANGE * survey.total, values, 0.0)
        for values in (found.revenue_change, found.revenue_static, found.gain)
    )
    columns = found.tax, change, static, change - static, found.transfer, gain
    return {one.name: column for one, column in zip(fields(Amounts), columns, strict=True)}


def assess(
    baskets: Baskets,
    rates: ArrayLike,
    *,
    transfer: TransferLike = 0.0,
    revenue: float | None = None,
    poverty_line: float | None = None,
) -> Assessment:
    """What one policy does against today: revenue, who gains, poverty and inequality.

    Parameters
    ----------
    baskets
        The survey, with today's rates.
    rates
        Fractions of the price before tax: one for all goods, or one for each. A dict or a pandas
        table is matched to the goods by `NAME` or `rate_NAME`.
    transfer
        A `Transfer`, money for each household, or `"balance"`, which hands back all that is raised
        above `revenue`.
    revenue
        What a balance leaves, in money per household; by default today's. Nothing else reads it.
    poverty_line
        In spending over the square root of size; by default 60% of today's median.

    Returns
    -------
    Assessment
        The main figures, and tables by decile, group and household.

    Raises
    ------
    InputError
        If a household cannot pay for its committed spending.
    """
    if not isinstance(baskets, Baskets):
        fix = "Give a taxwright.sales.Baskets"
        raise InputError(f"a {type(baskets).__name__} cannot be used", place="baskets", fix=fix)
    cash, policy = checked_transfer(baskets, transfer), one_policy(baskets.names, rates)
    if revenue is not None:
        revenue = checked_number(revenue, "revenue")
    if poverty_line is not None:
        poverty_line = checked_number(poverty_line, "poverty_line", POSITIVE)
    units = cash.units(baskets)
    amount = amount_of(baskets, policy, cash, units, revenue)
    return assessed(baskets, policy, amount, units, poverty_line)


def assessed(
    survey: Baskets, rates: Floats, amount: float, units: Floats, line: float | None
) -> Assessment:
    found, weight, today = respond(survey, rates, amount * units), survey.weight, survey.total
    columns = _amounts(survey, found)
    gain, errors = columns["gain"], sampling_errors(weight, columns)
    static = today - columns["revenue_static"]
    poverty, gini = poverty_and_gini(weight, survey.size, today, static, today + gain, line=line)
    shares = {name: survey.mean(flags) for name, flags in winners_and_losers(gain).items()}
    return Assessment(
        rates=rates.copy(),
        transfer=amount,
        welfare=found.welfare,
        mean=Amounts(**{name: survey.mean(values) for name, values in columns.items()}),
        totals=Amounts(**{name: float(weight @ values) for name, values in columns.items()}),
        sampling_error=None if errors is None else Amounts(**errors),
        winners=min(shares["winners"], 1.0),
        losers=min(shares["losers"], 1.0),
        poverty=poverty,
        gini=gini,
        mvpf=mvpf(weight, gain, columns["revenue_change"]),
        _baskets=survey,
        _units=units,
    )
