"""Welfare and revenue of many policies over a survey, and their gradients.

A policy is a rate for each good and then the amount of the transfer. Households lie in blocks that
stay in the processor's cache, a row per good, so that every loop runs along households and is
vectorized. Each block yields its own equally distributed equivalent, and welfare is that of those.

The search also visits policies under which a household cannot pay for its committed quantities
(m₁ < 0). With c its committed spending today, c + m₁ then continues as c²/(c − m₁), which has the
same slope at zero and stays positive. No such policy is reported.
"""

from math import exp, log, log1p, prod
from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Mask
from taxwright.core.compiling import entry_kernel, inline_kernel, sum_kernel
from taxwright.core.tasks import map_tasks
from taxwright.core.welfare import NEAR_LOG, equally_distributed
from taxwright.sales.baskets.response import price_rise, require_finite, short_of_committed
from taxwright.sales.baskets.survey import Baskets
from taxwright.sales.elementary import least_positive, vector_exp, vector_log
from taxwright.sales.parametric import Outcomes

# Households in a block. Rows of 512 would lie 4,096 bytes apart, and evict one another.
BLOCK = 480
CACHE_LINE = 64
LANES = 32  # a block's width is a multiple of this, so that no loop has a slow remainder
GOODS_AT_ONCE = 4
# A task holds about this many household-policy pairs, and enough policies to reuse the cache.
TASK_PAIRS, TASK_POLICIES = 2_000_000, 16
# Fewer pairs than this take less time here than the survey takes to reach a cluster.
CLUSTER_PAIRS = 25_000_000

# Rows of `Blocks.people`: 1/m₀, m₀, c, 1/√size, the transfer's units, and the two weights.
PER_FREE, FREE, FIXED, SCALE, UNITS, WEIGHT, PERSONS = range(7)
# Rows of `terms`, by good, and of the first three of `work`, their sums over each basket.
INDEX, TAXED, DEARER = range(3)
# The other rows of `work`, and what the first three become: see `_respond`.
LEFT, DEFLATOR, LEVEL, WELFARE_TERM = range(3, 7)
# A block's results: its welfare and tax, and their derivatives in the transfer.
WELFARE, TAX, WELFARE_BY_AMOUNT, TAX_BY_AMOUNT = range(4)


class Blocks(NamedTuple):
    """`spending[block, good, household]`, padded with households and goods that do not count."""

    spending: Floats
    people: Floats
    elasticity: float
    aversion: float


class BasketTotals:
    """A survey made ready for many policies. `units` says who gets the transfer."""

    def __init__(self, baskets: Baskets, units: Floats) -> None:
        self.baskets, self.units = baskets, units
        rows = np.flatnonzero(baskets.weight)
        count, goods = -(-len(rows) // BLOCK), len(baskets.names)
        width = LANES * -(-len(rows) // (count * LANES))
        padded = np.pad(rows, (0, count * width - len(rows)), "edge").reshape(count, width)
        weight = baskets.weight[padded] / baskets.weight.sum()
        weight.flat[len(rows) :] = 0
        spending = _aligned(count, goods + -goods % GOODS_AT_ONCE, width)
        for block, members in zip(spending, padded, strict=True):
            block[:goods] = baskets.spending[members].T
        free, size = baskets.uncommitted[padded], baskets.size[padded]
        self._persons = (weight * size).sum(axis=1)
        people = [1 / free, free, (baskets.spending @ baskets.committed)[padded], size**-0.5]
        people += [units[padded], weight, weight * size / self._persons[:, None]]
        self._persons /= self._persons.sum()
        self._blocks = Blocks(
            spending,
            np.stack(people, 1, out=_aligned(count, len(people), width)),
            baskets.elasticity,
            baskets.inequality_aversion,
        )
        self._mean_committed = baskets.committed * np.average(baskets.spending, 0, baskets.weight)

    def evaluate(self, policies: Floats) -> Outcomes:
        """Welfare and revenue of each row."""
        households = self._blocks.people[:, 0].size
        size = max(TASK_POLICIES, TASK_PAIRS // households)
        terms = self._terms(policies[:, :-1])
        tasks = [
            (terms[first : first + size], policies[first : first + size, -1].copy())
            for first in range(0, len(policies), size)
        ]
        local = len(policies) * households < CLUSTER_PAIRS
        label, shared = "" if local else "Scoring policies", (self._blocks, self._persons)
        scored = list(map_tasks(_score, shared, tasks, label=label, local=local))
        welfare, tax = require_finite(np.hstack([np.empty((2, 0)), *scored]))
        return Outcomes(welfare, tax + self._tax_on_committed(policies[:, :-1]))

    def differentiate(self, policy: Floats) -> Floats:
        """A row each for welfare and revenue: the level, then the gradient."""
        baskets, rates, blocks = self.baskets, policy[:-1], self._blocks
        sums = np.empty((len(blocks.people), 5, blocks.spending.shape[1]))
        totals = _run(blocks, self._terms(rates[None]), policy[-1:].copy(), sums)[0]
        welfare = equally_distributed(totals[:, WELFARE], self._persons, blocks.aversion)
        by_block = self._persons * (totals[:, WELFARE] / welfare) ** -blocks.aversion
        eta, ratio = blocks.elasticity, (1 + rates) / (1 + baskets.current_rate)
        fixed, free = baskets.committed * ratio, (1 - baskets.committed) * ratio ** (1 - eta)
        hurt, hurt_free = np.tensordot(by_block, sums[:, :2, : len(rates)], 1)
        kept, spent, taxed = sums[:, 2:, : len(rates)].sum(axis=0)
        shifted = (1 - eta * rates / (1 + rates)) * spent - (1 - eta) * taxed
        found = np.empty((2, 1 + len(policy)))
        found[:, 0] = welfare, totals[:, TAX].sum() + self._tax_on_committed(rates)
        found[0, 1:-1] = -(fixed * hurt + free * hurt_free) / (1 + rates)
        found[1, 1:-1] = (fixed * kept + free * shifted) / (1 + rates)
        found[:, -1] = by_block @ totals[:, WELFARE_BY_AMOUNT], totals[:, TAX_BY_AMOUNT].sum()
        return require_finite(found)

    def unable_to_pay(self, policy: Floats) -> Mask:
        """The households whose committed quantities cost more than they have."""
        return short_of_committed(self.baskets, policy[:-1], policy[-1] * self.units)

    def _tax_on_committed(self, rates: Floats) -> Floats:
        return rates @ (self._mean_committed / (1 + self.baskets.current_rate))

    def _terms(self, rates: Floats) -> Floats:
        """What a unit of today's spending on each good adds to a household's three sums."""
        baskets, bend = self.baskets, 1 - self.baskets.elasticity
        rise = price_rise(baskets, rates)
        logs, free = np.log1p(rise), 1 - baskets.committed
        with np.errstate(over="ignore"):
            index = power = np.exp(bend * logs)
        if abs(bend) < NEAR_LOG:  # the index then sums (r^(1 − η) − 1)/(1 − η)
            index = np.expm1(bend * logs) / bend if bend else logs
        terms = np.zeros((len(rates), 3, self._blocks.spending.shape[1]))
        terms[:, INDEX, : len(free)] = free * index
        terms[:, TAXED, : len(free)] = free * power * rates / (1 + rates)
        terms[:, DEARER, : len(free)] = baskets.committed * rise
        return terms


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    count = prod(shape)
    room = np.zeros(count + CACHE_LINE // 8)
    return room[-room.ctypes.data % CACHE_LINE // 8 :][:count].reshape(shape)


def _score(shared: tuple[Blocks, Floats], task: tuple[Floats, Floats]) -> Floats:
    blocks, persons = shared
    totals = _run(blocks, *task, np.empty((0, 0, 0)))
    welfare = equally_distributed(totals[:, :, WELFARE], persons, blocks.aversion)
    return np.array([welfare, totals[:, :, TAX].sum(axis=1)])


def _run(blocks: Blocks, terms: Floats, amounts: Floats, sums: Floats) -> Floats:
    totals = np.empty((len(terms), len(blocks.people), 4))
    _sum_blocks(blocks, terms, amounts, _aligned(7, blocks.people.shape[2]), totals, sums)
    return totals


@entry_kernel
def _sum_blocks(
    blocks: Blocks, terms: Floats, amounts: Floats, work: Floats, totals: Floats, sums: Floats
) -> None:
    for k in range(len(blocks.people)):
        spending, people = blocks.spending[k], blocks.people[k]
        for n in range(len(terms)):
            _sum_baskets(spending, terms[n], work[INDEX], work[TAXED], work[DEARER])
            totals[n, k, TAX] = _respond(people, 1 - blocks.elasticity, amounts[n], work)
            welfare, mean = _equivalent(people[PERSONS], 1 - blocks.aversion, work)
            totals[n, k, WELFARE] = welfare
            if len(sums):
                _marginals(people, welfare / mean, work, totals[n, k])
                _sum_households(spending, work, sums[k])


@sum_kernel
def _sum_baskets(
    spending: Floats, terms: Floats, index: Floats, taxed: Floats, dearer: Floats
) -> None:
    """Four goods a pass, since storing a sum is slower than adding to it."""
    for h in range(len(index)):
        index[h] = taxed[h] = dearer[h] = 0.0
    for i in range(0, len(spending), GOODS_AT_ONCE):
        a0, a1, a2, a3 = _four(terms[INDEX], i)
        b0, b1, b2, b3 = _four(terms[TAXED], i)
        c0, c1, c2, c3 = _four(terms[DEARER], i)
        first, second, third, fourth = _four(spending, i)
        for h in range(len(index)):
            s0, s1, s2, s3 = first[h], second[h], third[h], fourth[h]
            index[h] = index[h] + a0 * s0 + a1 * s1 + a2 * s2 + a3 * s3
            taxed[h] = taxed[h] + b0 * s0 + b1 * s1 + b2 * s2 + b3 * s3
            dearer[h] = dearer[h] + c0 * s0 + c1 * s1 + c2 * s2 + c3 * s3


@inline_kernel
def _four(values: Floats, i: int) -> tuple[Any, Any, Any, Any]:
    return values[i], values[i + 1], values[i + 2], values[i + 3]


@sum_kernel
def _respond(people: Floats, bend: float, amount: float, work: Floats) -> float:
    """Returns the weighted tax on what is left, net of the transfer.

    INDEX becomes what is left over m₀ P^(1 − η), and TAXED the tax in a unit of it. LEVEL is
    equivalised spending with the gain, and DEFLATOR its derivative in money.
    """
    index, taxed, deflator, left = work[INDEX], work[TAXED], work[DEFLATOR], work[LEFT]
    if abs(bend) >= NEAR_LOG:
        for h in range(len(index)):
            deflator[h] = vector_log(index[h] * people[PER_FREE, h]) * (1 / bend)
    else:
        for h in range(len(index)):
            # log1p(x)/x is smooth, so taking it at the rounded 1 + x loses no digits.
            mean = index[h] * people[PER_FREE, h]
            power = 1 + bend * mean
            deflator[h] = mean * (vector_log(power) / (power - 1) if power != 1 else 1.0)
            index[h] = power * people[FREE, h]
    for h in range(len(index)):
        deflator[h] = vector_exp(-deflator[h], 0.0)
    tax = 0.0
    for h in range(len(index)):
        cash, inverse = amount * people[UNITS, h], 1 / index[h]
        left[h] = people[FREE, h] + cash - work[DEARER, h]
        index[h], taxed[h] = left[h] * inverse, taxed[h] * inverse
        tax += people[WEIGHT, h] * (left[h] * taxed[h] - cash)
    for h in range(len(index)):
        real, fixed, scale = left[h] * deflator[h], people[FIXED, h], people[SCALE, h]
        shrink = fixed / (fixed - real) if real < 0 else 1.0
        work[LEVEL, h] = scale * shrink * (fixed + max(real, 0.0))
        deflator[h] *= scale * shrink * shrink
    return tax


@sum_kernel
def _equivalent(persons: Floats, power: float, work: Floats) -> tuple[float, float]:
    """The block's welfare, and the mean of (level/least)^power, whose terms are left in `work`."""
    level, terms = work[LEVEL], work[WELFARE_TERM]
    least = least_positive(level)  # measured from here, no power overflows
    for h in range(len(level)):
        terms[h] = vector_log(level[h] * (1 / least))
    total = 0.0
    if power == 0:
        for h in range(len(level)):
            total += persons[h] * terms[h]
            terms[h] = 1.0
        return least * exp(total), 1.0
    less = 1.0 if abs(power) < NEAR_LOG else 0.0
    for h in range(len(level)):
        term = vector_exp(power * terms[h], less)
        total += persons[h] * term
        terms[h] = term + less
    return least * exp((log1p(total) if less else log(total)) / power), total + less


@sum_kernel
def _marginals(people: Floats, scale: float, work: Floats, totals: Floats) -> None:
    """Turn the first five rows of `work` into the weights that `_sum_households` takes."""
    welfare = tax = 0.0
    for h in range(work.shape[1]):
        growth, share, weight = work[INDEX, h], work[TAXED, h], people[WEIGHT, h]
        marginal = scale * people[PERSONS, h] * work[WELFARE_TERM, h]
        marginal *= work[DEFLATOR, h] / work[LEVEL, h]
        work[0, h], work[1, h], work[2, h] = marginal, marginal * growth, weight * (1 - share)
        work[3, h], work[4, h] = weight * growth, weight * growth * share
        welfare += marginal * people[UNITS, h]
        tax -= weight * (1 - share) * people[UNITS, h]
    totals[WELFARE_BY_AMOUNT], totals[TAX_BY_AMOUNT] = welfare, tax


@sum_kernel
def _sum_households(spending: Floats, weights: Floats, sums: Floats) -> None:
    """Each good's spending under five weights, two goods a pass."""
    for i in range(0, len(spending), 2):
        a0 = a1 = a2 = a3 = a4 = b0 = b1 = b2 = b3 = b4 = 0.0
        for h in range(spending.shape[1]):
            a, b = spending[i, h], spending[i + 1, h]
            w0, w1, w2 = weights[0, h], weights[1, h], weights[2, h]
            w3, w4 = weights[3, h], weights[4, h]
            a0, a1, a2, a3, a4 = a0 + a * w0, a1 + a * w1, a2 + a * w2, a3 + a * w3, a4 + a * w4
            b0, b1, b2, b3, b4 = b0 + b * w0, b1 + b * w1, b2 + b * w2, b3 + b * w3, b4 + b * w4
        sums[0, i], sums[1, i], sums[2, i], sums[3, i], sums[4, i] = a0, a1, a2, a3, a4
        j = i + 1
        sums[0, j], sums[1, j], sums[2, j], sums[3, j], sums[4, j] = b0, b1, b2, b3, b4
