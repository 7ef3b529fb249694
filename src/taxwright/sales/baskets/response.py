"""Each household's response to one policy. Symbols follow the manual.

Everything is written as a change from today, so a household whose prices do not move gains
exactly zero.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from taxwright.core.arguments import refuse_rows
from taxwright.core.arrays import Floats, Mask
from taxwright.core.distribution import equivalised
from taxwright.core.errors import NoSolutionError
from taxwright.core.welfare import equally_distributed
from taxwright.sales.baskets.survey import Baskets


class Prices(NamedTuple):
    """`ratio` is r and `power` r^(1 − η), by good.

    By household: `mean_power` is P^(1 − η), `log_index` log P, `tax_share` the tax in a unit of
    uncommitted spending, and `cost_rise` the rise in the cost of committed quantities.
    """

    ratio: Floats
    power: Floats
    mean_power: Floats
    log_index: Floats
    tax_share: Floats
    cost_rise: Floats


@dataclass(frozen=True, eq=False)
class Response:
    """Money for each household. Taxes are net of the `transfer` that it receives.

    `gain` is the equivalent variation. `revenue_static` is the change in tax at today's
    quantities, and `revenue_change` that after the household responds.
    """

    transfer: Floats
    tax: Floats
    gain: Floats
    revenue_static: Floats
    revenue_change: Floats
    welfare: float


def price_rise(baskets: Baskets, rates: Floats) -> Floats:
    """r − 1."""
    return (rates - baskets.current_rate) / (1 + baskets.current_rate)


def require_finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        fix = "Lower the elasticity, or the highest rates"
        raise NoSolutionError("prices are too far apart for demand to be computed", fix=fix)
    return values


def _prices(baskets: Baskets, rates: Floats) -> Prices:
    bend, free = 1 - baskets.elasticity, 1 - baskets.committed
    rise = price_rise(baskets, rates)
    logs = np.log1p(rise)
    with np.errstate(all="ignore"):
        power = np.exp(bend * logs)
        terms = [power, np.expm1(bend * logs) if bend else logs, power * rates / (1 + rates)]
        sums = np.array([*(free * terms), baskets.committed * rise]) @ baskets.spending.T
        mean_power, change = sums[:2] / baskets.uncommitted
        # The change keeps its digits near today's prices, and the level where it is small.
        level = np.where(change > -0.5, np.log1p(change), np.log(mean_power))
        log_index, tax_share = level / bend if bend else change, sums[2] / sums[0]
    require_finite(log_index + tax_share)
    return Prices(1 + rise, power, mean_power, log_index, tax_share, sums[3])


def short_of_committed(baskets: Baskets, rates: Floats, transfer: Floats) -> Mask:
    """The households that cannot pay for their committed quantities."""
    if not baskets.committed.any():
        return np.zeros(len(baskets.size), dtype=bool)
    cost_rise = baskets.spending @ (baskets.committed * price_rise(baskets, rates))
    return cost_rise > baskets.uncommitted + transfer


def affordable_rate(baskets: Baskets) -> float:
    """The highest rate on all goods at which everyone can pay for their committed quantities."""
    before_tax = baskets.spending @ (baskets.committed / (1 + baskets.current_rate))
    most = float((before_tax / baskets.total).max())
    return 1 / most - 1 if most else np.inf


def require_committed(baskets: Baskets, rates: Floats, transfer: Floats) -> None:
    refuse_rows(
        short_of_committed(baskets, rates, transfer),
        "spending",
        "the household cannot pay for its committed spending at these rates",
        "Lower the rates or `committed`, or add a transfer",
    )


def _revenue_change(baskets: Baskets, rates: Floats, prices: Prices) -> Floats:
    """With no transfer. It is linear in what is left, so it holds even where that is negative."""
    on_committed = baskets.spending @ (baskets.committed * rates / (1 + baskets.current_rate))
    tax = on_committed + (baskets.uncommitted - prices.cost_rise) * prices.tax_share
    untouched = baskets.spending @ (rates != baskets.current_rate) == 0
    return np.where(untouched, 0.0, tax - baskets.tax)


def balancing_amount(baskets: Baskets, rates: Floats, units: Floats, target: float) -> float:
    """The amount for each of `units` that leaves `target`, or zero if the rates raise less.

    Part of a transfer comes back as tax when it is spent.
    """
    prices = _prices(baskets, rates)
    surplus = baskets.mean(_revenue_change(baskets, rates, prices)) + (baskets.revenue - target)
    return max(surplus / baskets.mean(units * (1 - prices.tax_share)), 0.0)


def respond(baskets: Baskets, rates: Floats, transfer: Floats) -> Response:
    """The response to `rates`, one a good, with a `transfer` for each household."""
    prices = _prices(baskets, rates)
    require_committed(baskets, rates, transfer)
    gain = baskets.uncommitted * np.expm1(-prices.log_index)
    gain += (transfer - prices.cost_rise) * np.exp(-prices.log_index)
    change = _revenue_change(baskets, rates, prices) - transfer * (1 - prices.tax_share)
    levels = equivalised(baskets.total + gain, baskets.size)
    persons = baskets.weight * baskets.size
    return Response(
        transfer=transfer,
        tax=baskets.tax + change,
        gain=gain + 0.0,
        revenue_static=baskets.spending @ price_rise(baskets, rates) - transfer,
        revenue_change=change,
        welfare=float(equally_distributed(levels, persons, baskets.inequality_aversion)),
    )


def _free_shares(baskets: Baskets, prices: Prices) -> Floats:
    """Each good's share of what each household has left."""
    shares = baskets.spending * ((1 - baskets.committed) * prices.power)
    shares /= (baskets.uncommitted * prices.mean_power)[:, None]
    return shares


def quantities(baskets: Baskets, rates: Floats, transfer: Floats) -> Floats:
    """A row per household, valued at prices before tax."""
    prices = _prices(baskets, rates)
    growth = (baskets.uncommitted + transfer - prices.cost_rise) / (
        baskets.uncommitted * prices.mean_power
    )
    change = (1 - baskets.committed) * (np.outer(growth, prices.power / prices.ratio) - 1)
    return baskets.spending * (1 + change) / (1 + baskets.current_rate)


def mean_demand(baskets: Baskets, rates: Floats, transfer: Floats) -> tuple[Floats, Floats]:
    """Each good's mean quantity, and the elasticity of that in the good's own price."""
    prices, weight = _prices(baskets, rates), baskets.weight / baskets.weight.sum()
    shares, left = (
        _free_shares(baskets, prices),
        weight * (baskets.uncommitted + transfer - prices.cost_rise),
    )
    eta, fixed = baskets.elasticity, baskets.committed * prices.ratio
    free = left @ shares
    spent = fixed * (weight @ baskets.spending) + free
    fall = eta * free + (1 - eta) * np.einsum("h,hi,hi->i", left, shares, shares)
    fall += fixed * np.einsum("h,hi,hi->i", weight, baskets.spending, shares)
    return spent / (1 + rates), np.divide(-fall, spent, out=np.zeros_like(fall), where=spent > 0)
