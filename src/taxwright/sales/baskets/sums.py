"""The hot loops: welfare and tax of blocks of households. Symbols follow the manual.

Households lie in blocks that stay in the processor's cache, a row per good, so that every loop runs
along households and is vectorized. Each block yields its own equally distributed equivalent, and
welfare is that of those.

The search also visits policies under which a household cannot pay for its committed quantities
(m₁ < 0). With c its committed spending today, c + m₁ then continues as c²/(c − m₁), which has the
same slope at zero and stays positive. No such policy is reported.
"""

from typing import Any, NamedTuple

from taxwright.core.arrays import Floats, Mask
from taxwright.core.compiling import entry_kernel, inline_kernel, sum_kernel
from taxwright.core.elementary import (
    least_positive,
    log1p_ratio,
    vector_exp,
    vector_log,
)
from taxwright.core.welfare import NEAR_LOG, power_mean, sum_powers

GOODS_AT_ONCE = 4

# Rows of `Blocks.people`: 1/m₀, m₀, c, 1/√size, the transfer's units, and the two weights.
PER_FREE, FREE, FIXED, SCALE, UNITS, WEIGHT, PERSONS = range(7)
# Rows of `terms`, by good, and of the first three of `work`, their sums over each basket.
INDEX, TAXED, COST_RISE = range(3)
# The other rows of `work`: see `_respond`. From USUAL on are the three sums of the usual policy.
LEFT, DEFLATOR, LEVEL, WELFARE_TERM, USUAL = range(3, 8)
WORK_ROWS = USUAL + 3
# A block's results: its welfare and tax, and their derivatives in the transfer.
WELFARE, TAX, WELFARE_BY_AMOUNT, TAX_BY_AMOUNT = range(4)


class Blocks(NamedTuple):
    """`spending[block, good, household]`, padded with households and goods that do not count."""

    spending: Floats
    people: Floats
    elasticity: float
    aversion: float


class Policies(NamedTuple):
    """`terms[policy, sum, good]`, and each policy's transfer.

    Those that are `alike` differ in few goods from the `usual` terms, and start from their sums.
    """

    terms: Floats
    amounts: Floats
    usual: Floats
    alike: Mask


@entry_kernel
def sum_blocks(
    blocks: Blocks, policies: Policies, work: Floats, totals: Floats, sums: Floats
) -> None:
    """Fill `totals[policy, block]` and, for a gradient, `sums[block]`."""
    terms, amounts, usual = policies.terms, policies.amounts, policies.usual
    for k in range(len(blocks.people)):
        spending, people, known = blocks.spending[k], blocks.people[k], False
        for n in range(len(terms)):
            if not policies.alike[n]:
                _sum_baskets(spending, terms[n], work[INDEX], work[TAXED], work[COST_RISE])
            else:
                if not known:
                    _sum_baskets(spending, usual, work[USUAL], work[USUAL + 1], work[USUAL + 2])
                    known = True
                _adjust_sums(spending, terms[n], usual, work)
            totals[n, k, TAX] = _respond(people, 1 - blocks.elasticity, amounts[n], work)
            least, power = least_positive(work[LEVEL]), 1 - blocks.aversion
            total = sum_powers(work[LEVEL], people[PERSONS], least, power, work[WELFARE_TERM])
            totals[n, k, WELFARE] = welfare = power_mean(total, least, power)
            if len(sums):
                _marginals(people, welfare / (welfare / least) ** power, work, totals[n, k])
                _sum_households(spending, work, sums[k])


@sum_kernel
def _sum_baskets(
    spending: Floats, terms: Floats, index: Floats, taxed: Floats, cost_rise: Floats
) -> None:
    """Four goods a pass, since storing a sum is slower than adding to it."""
    for h in range(len(index)):
        index[h] = taxed[h] = cost_rise[h] = 0.0
    for i in range(0, len(spending), GOODS_AT_ONCE):
        a0, a1, a2, a3 = _four(terms[INDEX], i)
        b0, b1, b2, b3 = _four(terms[TAXED], i)
        c0, c1, c2, c3 = _four(terms[COST_RISE], i)
        first, second, third, fourth = _four(spending, i)
        for h in range(len(index)):
            s0, s1, s2, s3 = first[h], second[h], third[h], fourth[h]
            index[h] = index[h] + a0 * s0 + a1 * s1 + a2 * s2 + a3 * s3
            taxed[h] = taxed[h] + b0 * s0 + b1 * s1 + b2 * s2 + b3 * s3
            cost_rise[h] = cost_rise[h] + c0 * s0 + c1 * s1 + c2 * s2 + c3 * s3


@sum_kernel
def _adjust_sums(spending: Floats, terms: Floats, usual: Floats, work: Floats) -> None:
    for row in range(3):
        sums, start = work[row], work[USUAL + row]
        for h in range(len(sums)):
            sums[h] = start[h]
        for i in range(len(spending)):
            change, spent = terms[row, i] - usual[row, i], spending[i]
            if change != 0:
                for h in range(len(sums)):
                    sums[h] += change * spent[h]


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
            mean = index[h] * people[PER_FREE, h]
            deflator[h] = mean * log1p_ratio(bend * mean)
            index[h] = people[FREE, h] + bend * index[h]
    for h in range(len(index)):
        deflator[h] = vector_exp(-deflator[h], 0.0)
    tax, short = 0.0, 0
    for h in range(len(index)):
        cash, inverse = amount * people[UNITS, h], 1 / index[h]
        left[h] = people[FREE, h] + cash - work[COST_RISE, h]
        index[h], taxed[h] = left[h] * inverse, taxed[h] * inverse
        tax += people[WEIGHT, h] * (left[h] * taxed[h] - cash)
        short += left[h] < 0
    level, fixed, scale = work[LEVEL], people[FIXED], people[SCALE]
    if short:
        for h in range(len(index)):
            shrink = fixed[h] / (fixed[h] - left[h] * deflator[h]) if left[h] < 0 else 1.0
            level[h] = scale[h] * shrink * (fixed[h] + max(left[h], 0.0) * deflator[h])
            deflator[h] *= scale[h] * shrink * shrink
    else:
        for h in range(len(index)):
            level[h] = scale[h] * (fixed[h] + left[h] * deflator[h])
            deflator[h] *= scale[h]
    return tax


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
