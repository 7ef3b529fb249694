"""Given rates, for either kind of household."""

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.sales import baskets, parametric
from taxwright.sales.baskets import Baskets, BasketTotals, Transfer, TransferLike, as_transfer
from taxwright.sales.economy import Economy, one_policy, policy_rows
from taxwright.sales.parametric import Burden, Demand, Outcomes

# The bound on a transfer lies this share of spending past any balance, so that it never binds.
SPARE = 0.01


def evaluate(
    economy: Economy | Baskets, rates: ArrayLike, *, transfer: TransferLike = 0.0
) -> Outcomes:
    """Welfare and revenue under one policy or many.

    Parameters
    ----------
    economy
        Households with the same tastes, or a survey of baskets.
    rates
        Fractions of the price before tax: one for all goods, one for each, or an array of shape
        (policies, goods). A dict or a pandas table is matched to the goods by `NAME` or
        `rate_NAME`.
    transfer
        For `Baskets` only: a `Transfer`, money for each household, or `"balance"`, which hands back
        all that is raised above today's revenue.

    Returns
    -------
    Outcomes
        Two arrays with an entry for each policy, even if there is only one.

    Raises
    ------
    InputError
        If a household of `Baskets` cannot pay for its committed spending.
    """
    cash = checked_transfer(economy, transfer)
    if isinstance(economy, Economy):
        return parametric.evaluate(economy, rates)
    rows, units = policy_rows(economy.names, rates), cash.units(economy)
    amounts = [amount_of(economy, row, cash, units) for row in rows]
    for doubtful in np.flatnonzero(rows.max(axis=1) > baskets.affordable_rate(economy)):
        baskets.require_committed(economy, rows[doubtful], amounts[doubtful] * units)
    return BasketTotals(economy, units).evaluate(np.column_stack([rows, amounts]))


def demand(economy: Economy | Baskets, rates: ArrayLike, *, transfer: TransferLike = 0.0) -> Demand:
    """What every household buys under one policy.

    Parameters
    ----------
    economy
        Households with the same tastes, or a survey of baskets.
    rates
        Fractions of the price before tax: one for all goods, or one for each. A dict or a pandas
        table is matched to the goods by `NAME` or `rate_NAME`.
    transfer
        For `Baskets` only: a `Transfer`, money for each household, or `"balance"`, which hands back
        all that is raised above today's revenue.

    Returns
    -------
    Demand
        Each household's quantities, composite consumption and tax.
    """
    cash = checked_transfer(economy, transfer)
    if isinstance(economy, Economy):
        return parametric.demand(economy, rates)
    policy = _policy(economy, rates, cash)
    found = baskets.respond(economy, *policy)
    return Demand(baskets.quantities(economy, *policy), economy.uncommitted + found.gain, found.tax)


def burden(economy: Economy | Baskets, rates: ArrayLike, *, transfer: TransferLike = 0.0) -> Burden:
    """Who pays and who loses under one policy, and how mean demand responds to prices.

    Parameters
    ----------
    economy
        Households with the same tastes, or a survey of baskets.
    rates
        Fractions of the price before tax: one for all goods, or one for each. A dict or a pandas
        table is matched to the goods by `NAME` or `rate_NAME`.
    transfer
        For `Baskets` only: a `Transfer`, money for each household, or `"balance"`, which hands back
        all that is raised above today's revenue.

    Returns
    -------
    Burden
        Each household's tax and loss, and each good's mean quantity and price elasticity.
    """
    cash = checked_transfer(economy, transfer)
    if isinstance(economy, Economy):
        return parametric.burden(economy, rates)
    policy = _policy(economy, rates, cash)
    found = baskets.respond(economy, *policy)
    return Burden(found.tax, 0.0 - found.gain, *baskets.mean_demand(economy, *policy))


def checked_transfer(economy: object, transfer: TransferLike) -> Transfer:
    """The transfer, if `economy` is one and can take it."""
    if not isinstance(economy, Economy | Baskets):
        fix = "Give a taxwright.sales.Economy or Baskets"
        raise InputError(f"a {type(economy).__name__} cannot be used", place="economy", fix=fix)
    cash = as_transfer(transfer)
    if isinstance(economy, Economy) and cash != Transfer():
        fix = "Give Baskets, or add the amount to the incomes"
        raise InputError("an Economy takes no transfer", place="transfer", fix=fix)
    return cash


def amount_of(
    survey: Baskets, rates: Floats, cash: Transfer, units: Floats, revenue: float | None = None
) -> float:
    """The transfer for each of `units`. A balance is struck at `revenue`, or else at today's."""
    if isinstance(cash.amount, str):
        target = survey.revenue if revenue is None else revenue
        return baskets.balancing_amount(survey, rates, units, target)
    return cash.amount


def transfer_bounds(
    survey: Baskets, cash: Transfer, max_rate: float, least_revenue: float
) -> tuple[float, float]:
    """A balance is chosen with the rates, from zero to more than any of them could pay for."""
    if not isinstance(cash.amount, str):
        return cash.amount, cash.amount
    taxed, spending = max(max_rate, 0) / (1 + max(max_rate, 0)), survey.mean(survey.total)
    surplus = (taxed + SPARE) * spending - min(least_revenue, 0)
    return 0.0, surplus / ((1 - taxed) * survey.mean(cash.units(survey)))


def default_max_rate(economy: Economy | Baskets, cash: Transfer) -> float:
    """With a balance, the best rates tend to their bounds, so those are today's highest."""
    if isinstance(economy, Baskets) and cash.amount == "balance":
        return float(economy.current_rate.max())
    return 1.0


def _policy(survey: Baskets, rates: ArrayLike, cash: Transfer) -> tuple[Floats, Floats]:
    policy, units = one_policy(survey.names, rates), cash.units(survey)
    return policy, units * amount_of(survey, policy, cash, units)
