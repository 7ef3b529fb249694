"""What each household buys, pays and loses under a policy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.compiling import entry_kernel, inner_kernel
from taxwright.core.errors import check_limit
from taxwright.sales.economy import Economy, Goods, Households, one_policy, policy_rows
from taxwright.sales.parametric.household import (
    EXTRA,
    MINIMUM,
    PRICE,
    SPREAD,
    new_basket,
    respond,
    set_rates,
    unit_demand,
)
from taxwright.sales.parametric.panels import (
    NODES,
    SHARE,
    UNIT,
    Constants,
    Panels,
    divide_panel,
    lay_out,
    polynomial,
)
from taxwright.sales.parametric.totals import constants_of

MAX_CELLS = 200_000_000
EXPENDITURE_TOLERANCE = 1e-13  # relative; near the rounding of a sum over goods


@dataclass(frozen=True)
class Demand:
    """What every household buys under one policy, from `demand`.

    Attributes
    ----------
    quantities
        Consumption in money at prices before tax, of shape (households, goods).
    composite
        Each household's composite consumption C. For `Baskets` it is m₁, the uncommitted spending
        at today's prices that is as good.
    tax
        The money that each household pays, net of any transfer.
    """

    quantities: Floats
    composite: Floats
    tax: Floats


@dataclass(frozen=True)
class Burden:
    """Who pays and who loses under one policy, from `burden`.

    Attributes
    ----------
    tax
        The money that each household pays, net of any transfer.
    loss
        Each household's equivalent variation in money, positive for a loss. It is against no tax
        for an `Economy`, and against today for `Baskets`.
    quantity
        Each good's mean consumption per household, in money at prices before tax.
    price_elasticity
        The elasticity of each `quantity` in the good's own price, at fixed incomes.
    """

    tax: Floats
    loss: Floats
    quantity: Floats
    price_elasticity: Floats


def demand(economy: Economy, rates: ArrayLike) -> Demand:
    """What every household buys under one policy."""
    shape = len(economy.households.income), len(economy.goods.names)
    cells, fix = shape[0] * shape[1], "Ask for fewer households at a time"
    check_limit("quantities", cells, MAX_CELLS, fix=fix, size=8 * cells)
    quantities = np.empty(shape)
    composite, tax, _ = _choose(economy, rates, quantities)[0]
    return Demand(quantities, composite, tax)


def burden(economy: Economy, rates: ArrayLike) -> Burden:
    """Who pays and who loses under one policy, and how mean demand responds to prices."""
    (_, tax, loss), (quantity, slope) = _choose(economy, rates, np.empty((0, 0)))
    elasticity = np.divide(slope, quantity, out=np.zeros_like(slope), where=quantity != 0)
    return Burden(tax, loss, quantity, elasticity)


def composite_and_tax(economy: Economy, rates: ArrayLike) -> tuple[Floats, Floats]:
    """Each household's C and tax under one policy, solved one by one with no interpolation."""
    composite, tax, _ = _choose(economy, rates, np.empty((0, 0)))[0]
    return composite, tax


def share_below_minimum(economy: Economy, rates: Floats) -> Floats:
    """For each row of rates, the share of households that cannot afford the minimum basket."""
    people = economy.households
    order = np.argsort(people.income)
    poorer = np.searchsorted(people.income[order], (1 + rates) @ economy.goods.minimum)
    return np.append(0.0, people.weight[order].cumsum())[poorer]


def responses(
    goods: Goods, people: Households, goods_cutoff: float, rates: ArrayLike
) -> tuple[Floats, Floats]:
    """Composite consumption and tax, each with a row per policy and a column per household."""
    rows, count = policy_rows(goods.names, rates), len(people.income)
    cells, fix = len(rows) * count, "Ask for fewer policies at a time"
    check_limit("household-policy pairs", cells, MAX_CELLS, fix=fix, size=16 * cells)
    panels = lay_out(goods, people, np.arange(count), rows.min(initial=0), rows.max(initial=1))
    composite, tax = np.empty((2, len(rows), count))
    constants = Constants(float(goods.excess), float(goods_cutoff), 0.0, 0.0)  # utility is unused
    basket, fit = new_basket(goods), np.empty((4, NODES))
    _respond_to_all(rows, basket, fit, constants, panels, composite, tax)
    return composite, tax


def _choose(economy: Economy, rates: ArrayLike, quantities: Floats) -> tuple[Floats, Floats]:
    policy = one_policy(economy.goods.names, rates)
    people = economy.households
    each, mean = np.empty((3, len(people.income))), np.zeros((2, len(policy)))
    columns = np.stack([people.income, people.elasticity, people.weight])
    basket, untaxed = new_basket(economy.goods), new_basket(economy.goods)
    set_rates(untaxed, np.zeros(len(policy)))
    _choose_each(policy, basket, untaxed, constants_of(economy), columns, quantities, each, mean)
    return each, mean


@entry_kernel
def _choose_each(
    rates: Floats, basket: Floats, untaxed: Floats, constants: Constants, people: Floats,
    quantities: Floats, each: Floats, mean: Floats,
) -> None:  # fmt: skip
    """Fill `each` (C, tax, loss), `mean` (demand, its slope in log price) and any `quantities`."""
    excess, cutoff = constants.excess, constants.goods_cutoff
    cost, tax_on_minimum = set_rates(basket, rates)
    untaxed_cost = cost - tax_on_minimum
    for h in range(people.shape[1]):
        income, eta, weight = people[0, h], people[1, h], people[2, h]
        composite, _, tax = respond(basket, income - cost, eta, excess, cutoff)
        needed = untaxed_cost + _expenditure(untaxed, composite, eta, excess, cutoff)
        each[0, h], each[1, h], each[2, h] = composite, tax_on_minimum + tax, income - needed
        spent = 0.0
        for i in range(len(rates)):
            spent += basket[PRICE, i] * basket[SPREAD, i]
        for i in range(len(rates)):
            bought, spread = basket[MINIMUM, i] + basket[EXTRA, i], basket[SPREAD, i]
            mean[0, i] += weight * bought
            mean[1, i] -= weight * spread * (1 + basket[PRICE, i] * (bought - spread) / spent)
            if len(quantities):
                quantities[h, i] = bought


@inner_kernel
def _expenditure(basket: Floats, target: float, eta: float, excess: float, cutoff: float) -> float:
    """The m that yields composite consumption `target`.

    The closed forms are exact unless ε₀ matters; then bisection guards Newton's method.
    """
    m = target / unit_demand(basket, eta if target > 0 else -1.0, excess if target > 0 else 0.0)[0]
    low, high = -np.inf, np.inf
    for _ in range(200):
        composite, slope, _ = respond(basket, m, eta, excess, cutoff)
        step = (target - composite) / slope
        if min(abs(step), high - low) <= EXPENDITURE_TOLERANCE * (abs(m) + cutoff):
            break
        low, high = (m, high) if step > 0 else (low, m)
        m = m + step if low < m + step < high else (low + high) / 2
    return m


@entry_kernel
def _respond_to_all(
    rates: Floats, basket: Floats, fit: Floats, constants: Constants, panels: Panels,
    composite: Floats, tax: Floats,
) -> None:  # fmt: skip
    excess, cutoff = constants.excess, constants.goods_cutoff
    for n in range(len(rates)):
        cost, tax_on_minimum = set_rates(basket, rates[n])
        for k in range(len(panels.span)):
            first, last = panels.start[k], panels.start[k + 1]
            income = panels.income[first:last]
            clear = first + divide_panel(basket, income, panels.span[k], cost, constants, fit)[1]
            for h in range(first, last):
                m, position = panels.income[h] - cost, panels.position[h]
                if h < clear:
                    level, _, paid = respond(basket, m, panels.elasticity[h], excess, cutoff)
                else:
                    level = m * polynomial(fit, UNIT, position)
                    paid = m * polynomial(fit, SHARE, position)
                composite[n, panels.row[h]], tax[n, panels.row[h]] = level, tax_on_minimum + paid
