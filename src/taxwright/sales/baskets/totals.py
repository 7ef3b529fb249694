"""Welfare and revenue of many policies over a survey, and their gradients.

A policy is a rate for each good and then the amount of the transfer.
"""

from math import prod

import numpy as np

from taxwright.core.arrays import Floats, Mask
from taxwright.core.tasks import map_tasks
from taxwright.core.welfare import NEAR_LOG, equally_distributed
from taxwright.sales.baskets.response import price_rise, require_finite, short_of_committed
from taxwright.sales.baskets.sums import (
    COST_RISE,
    GOODS_AT_ONCE,
    INDEX,
    TAX,
    TAX_BY_AMOUNT,
    TAXED,
    WELFARE,
    WELFARE_BY_AMOUNT,
    WORK_ROWS,
    Blocks,
    Policies,
    sum_blocks,
)
from taxwright.sales.baskets.survey import Baskets
from taxwright.sales.parametric import Outcomes

# Households in a block. Rows of 512 would lie 4,096 bytes apart, and evict one another.
BLOCK = 480
CACHE_LINE = 64
LANES = 32  # a block's width is a multiple of this, so that no loop has a slow remainder
# A task holds about this many household-policy pairs, and enough policies to reuse the cache.
TASK_PAIRS, TASK_POLICIES = 2_000_000, 16
# Fewer pairs than this take less time here than the survey takes to reach a cluster.
CLUSTER_PAIRS = 25_000_000
# A term is replaced within a sum only if that loses at most three digits.
MOST_CANCELLED = 1e3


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
        tasks = [self._policies(policies[at : at + size]) for at in range(0, len(policies), size)]
        local = len(policies) * households < CLUSTER_PAIRS
        label, shared = "" if local else "Scoring policies", (self._blocks, self._persons)
        scored = list(map_tasks(_score, shared, tasks, label=label, local=local))
        welfare, tax = require_finite(np.hstack([np.empty((2, 0)), *scored]))
        return Outcomes(welfare, tax + self._tax_on_committed(policies[:, :-1]))

    def differentiate(self, policy: Floats) -> Floats:
        """A row each for welfare and revenue: the level, then the gradient."""
        baskets, rates, blocks = self.baskets, policy[:-1], self._blocks
        sums = np.empty((len(blocks.people), 5, blocks.spending.shape[1]))
        totals = _run(blocks, self._policies(policy[None]), sums)[0]
        welfare = equally_distributed(totals[:, WELFARE], self._persons, blocks.aversion)
        by_block = self._persons * (totals[:, WELFARE] / welfare) ** -blocks.aversion
        eta, ratio = blocks.elasticity, (1 + rates) / (1 + baskets.current_rate)
        fixed, free = baskets.committed * ratio, (1 - baskets.committed) * ratio ** (1 - eta)
        loss, loss_free = np.tensordot(by_block, sums[:, :2, : len(rates)], 1)
        kept, spent, taxed = sums[:, 2:, : len(rates)].sum(axis=0)
        shifted = (1 - eta * rates / (1 + rates)) * spent - (1 - eta) * taxed
        found = np.empty((2, 1 + len(policy)))
        found[:, 0] = welfare, totals[:, TAX].sum() + self._tax_on_committed(rates)
        found[0, 1:-1] = -(fixed * loss + free * loss_free) / (1 + rates)
        found[1, 1:-1] = (fixed * kept + free * shifted) / (1 + rates)
        found[:, -1] = by_block @ totals[:, WELFARE_BY_AMOUNT], totals[:, TAX_BY_AMOUNT].sum()
        return require_finite(found)

    def unable_to_pay(self, policy: Floats) -> Mask:
        """The households whose committed quantities cost more than they have."""
        return short_of_committed(self.baskets, policy[:-1], policy[-1] * self.units)

    def _tax_on_committed(self, rates: Floats) -> Floats:
        return rates @ (self._mean_committed / (1 + self.baskets.current_rate))

    def _policies(self, rows: Floats) -> Policies:
        """The search probes an optimum one rate at a time, so most of a batch can be alike."""
        terms, alike = self._terms(rows[:, :-1]), np.zeros(len(rows), dtype=bool)
        if len(rows) < TASK_POLICIES:
            return Policies(terms, rows[:, -1].copy(), terms[0], alike)
        usual = np.median(terms, axis=0)
        few = GOODS_AT_ONCE * (terms != usual).any(axis=1).sum(axis=1) < terms.shape[2]
        if abs(1 - self.baskets.elasticity) >= NEAR_LOG:
            few &= (usual[INDEX] <= MOST_CANCELLED * terms[:, INDEX]).all(axis=1)
        return Policies(terms, rows[:, -1].copy(), usual, few)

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
        terms[:, COST_RISE, : len(free)] = baskets.committed * rise
        return terms


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    count = prod(shape)
    room = np.zeros(count + CACHE_LINE // 8)
    return room[-room.ctypes.data % CACHE_LINE // 8 :][:count].reshape(shape)


def _score(shared: tuple[Blocks, Floats], policies: Policies) -> Floats:
    blocks, persons = shared
    totals = _run(blocks, policies, np.empty((0, 0, 0)))
    welfare = equally_distributed(totals[:, :, WELFARE], persons, blocks.aversion)
    return np.array([welfare, totals[:, :, TAX].sum(axis=1)])


def _run(blocks: Blocks, policies: Policies, sums: Floats) -> Floats:
    count, _, width = blocks.people.shape
    totals = np.empty((len(policies.terms), count, 4))
    sum_blocks(blocks, policies, _aligned(WORK_ROWS, width), totals, sums)
    return totals
