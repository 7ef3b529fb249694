"""The hot loops: utility and tax summed over the households of one panel, with gradients.

Each function adds to `totals`: row 0 is utility and row 1 revenue; column 0 is the level, and
any further columns are the gradient in the goods' rates. `m` is income less `cost`.
"""

from taxwright.core.arrays import Floats
from taxwright.core.compiling import inner_kernel, sum_kernel
from taxwright.core.elementary import MAX_WHOLE_POWER, vector_exp, vector_log, whole_power
from taxwright.core.welfare import NEAR_LOG, utility
from taxwright.sales.parametric.household import (
    EXTRA,
    MINIMUM,
    PRICE,
    RATE,
    SPREAD,
    respond,
    unit_demand,
)
from taxwright.sales.parametric.panels import (
    NODES,
    SHARE,
    STRIDE,
    TO_POLYNOMIAL,
    UNIT,
    UNIT_AT,
    Constants,
    node,
    polynomial,
)


@inner_kernel
def add_gradients(
    basket: Floats, mass: float, size: float, marginal: float, sized_marginal: float, totals: Floats
) -> None:
    """Add the gradients of households who each buy c̄ plus a multiple of the basket's extra.

    `mass` sums their weights and `marginal` their weighted marginal utilities of income; `size`
    and `sized_marginal` are the same sums with each household's multiple as a factor.
    """
    taxed = spent = 0.0
    for i in range(basket.shape[1]):
        taxed += basket[RATE, i] * basket[SPREAD, i]
        spent += basket[PRICE, i] * basket[SPREAD, i]
    marginal_rate = taxed / spent
    for i in range(basket.shape[1]):
        bought = mass * basket[MINIMUM, i] + size * basket[EXTRA, i]
        shifted = size * basket[SPREAD, i] * (basket[RATE, i] / basket[PRICE, i] - marginal_rate)
        totals[0, 1 + i] -= marginal * basket[MINIMUM, i] + sized_marginal * basket[EXTRA, i]
        totals[1, 1 + i] += bought * (1 - marginal_rate) - shifted


@sum_kernel
def add_far_below(
    basket: Floats, income: Floats, weight: Floats, cost: float, anchor: float,
    constants: Constants, totals: Floats,
) -> None:  # fmt: skip
    """Households far below the minimum basket: C is linear in m, and utility quadratic."""
    mass = size = square = 0.0
    for h in range(len(income)):
        m = income[h] - cost
        mass += weight[h]
        size += weight[h] * m
        square += weight[h] * m * m
    if mass == 0:
        return
    unit, share = unit_demand(basket, -1.0, 0.0)
    floor, gamma, scale = constants.utility_cutoff / anchor, constants.gamma, unit / anchor
    level, slope = utility(0.0, floor, gamma)
    bend = gamma * slope / ((1 + gamma) * floor) * scale
    totals[0, 0] += level * mass + scale * (slope * size - bend * square / 2)
    totals[1, 0] += share * size
    if totals.shape[1] > 1:
        marginal, sized_marginal = slope * mass - bend * size, slope * size - bend * square
        add_gradients(basket, mass, size, scale * marginal, scale * sized_marginal, totals)


@inner_kernel
def add_directly(
    basket: Floats, income: Floats, weight: Floats, elasticity: Floats, cost: float,
    anchor: float, constants: Constants, totals: Floats,
) -> None:  # fmt: skip
    """Any households, one at a time."""
    excess, cutoff = constants.excess, constants.goods_cutoff
    floor = constants.utility_cutoff / anchor
    for h in range(len(income)):
        composite, slope, tax = respond(basket, income[h] - cost, elasticity[h], excess, cutoff)
        level, marginal = utility(composite / anchor, floor, constants.gamma)
        totals[0, 0] += weight[h] * level
        totals[1, 0] += weight[h] * tax
        if totals.shape[1] > 1:
            marginal *= weight[h] * slope / anchor
            add_gradients(basket, weight[h], weight[h], marginal, marginal, totals)


@sum_kernel
def _powers(
    fit: Floats, income: Floats, position: Floats, cost: float, anchor: float, power: float,
    shift: float, out: Floats,
) -> None:  # fmt: skip
    """(C/anchor)^power − shift; its logarithm if power is 0 and shift is 1.

    Three short loops keep more arithmetic in flight than one long one does.
    """
    scale = 1 / anchor
    for h in range(len(income)):
        out[h] = polynomial(fit, UNIT, position[h]) * (income[h] - cost) * scale
    if shift == 0 and -MAX_WHOLE_POWER <= power <= 0 and power == int(power):
        for h in range(len(income)):
            out[h] = whole_power(1 / out[h], int(-power))
        return
    for h in range(len(income)):
        out[h] = vector_log(out[h])
    if power != 0:
        for h in range(len(income)):
            out[h] = vector_exp(power * out[h], shift)


@sum_kernel
def interpolated_utility(
    fit: Floats, income: Floats, weight: Floats, position: Floats, scratch: Floats, cost: float,
    anchor: float, gamma: float,
) -> float:  # fmt: skip
    """Weighted utility of households clear of both extensions."""
    power, total = 1 - gamma, 0.0
    if -MAX_WHOLE_POWER <= power < 0 and power == int(power):
        for h in range(len(income)):
            composite = polynomial(fit, UNIT, position[h]) * (income[h] - cost)
            total += weight[h] * whole_power(anchor / composite, int(-power))
        return total / power
    if gamma == 0:
        for h in range(len(income)):
            total += weight[h] * polynomial(fit, UNIT, position[h]) * (income[h] - cost)
        return total / anchor
    shift = 1.0 if abs(power) < NEAR_LOG else 0.0
    _powers(fit, income, position, cost, anchor, power, shift, scratch)
    for h in range(len(income)):
        total += weight[h] * scratch[h]
    return total / power if power != 0 else total


@inner_kernel
def interpolated_revenue(
    fit: Floats, income: Floats, weight: Floats, position: Floats, moments: Floats,
    first: int, cost: float, sums: Floats,
) -> float:  # fmt: skip
    """Tax on c − c̄ from household `first` on. It is linear in the fit, so it needs only sums
    of weight, and of weight times m, by power of position; these are left in `sums`."""
    block = (first + STRIDE - 1) // STRIDE
    for k in range(NODES):
        sums[0, k] = moments[block, 0, k]
        sums[1, k] = moments[block, 1, k] - cost * moments[block, 0, k]
    for h in range(first, min(block * STRIDE, len(income))):
        term = weight[h]
        for k in range(NODES):
            sums[0, k] += term
            sums[1, k] += term * (income[h] - cost)
            term *= position[h]
    revenue = 0.0
    for k in range(NODES):
        revenue += fit[SHARE, k] * sums[1, k]
    return revenue


@sum_kernel
def add_interpolated_gradients(
    basket: Floats, fit: Floats, income: Floats, weight: Floats, position: Floats, terms: Floats,
    span: Floats, cost: float, anchor: float, constants: Constants, sums: Floats, totals: Floats,
) -> None:  # fmt: skip
    """Gradients of the two functions above: each node stands in for its part of every household."""
    _powers(fit, income, position, cost, anchor, -constants.gamma, 0.0, terms)
    for h in range(len(income)):
        terms[h] *= weight[h] / anchor
    for k in range(0, NODES, 4):  # four powers a pass, since memory is slower than arithmetic
        p0 = p1 = p2 = p3 = s0 = s1 = s2 = s3 = 0.0
        for h in range(len(income)):
            x, m, t0 = position[h], income[h] - cost, terms[h]
            t1, t2, t3 = t0 * x, t0 * x * x, t0 * x * x * x
            p0, p1, p2, p3 = p0 + t0, p1 + t1, p2 + t2, p3 + t3
            s0, s1, s2, s3 = s0 + t0 * m, s1 + t1 * m, s2 + t2 * m, s3 + t3 * m
            terms[h] = t3 * x
        sums[2, k], sums[2, k + 1], sums[2, k + 2], sums[2, k + 3] = p0, p1, p2, p3
        sums[3, k], sums[3, k + 1], sums[3, k + 2], sums[3, k + 3] = s0, s1, s2, s3
    for j in range(NODES):
        mass = size = marginal = sized_marginal = 0.0
        for k in range(NODES):
            mass += TO_POLYNOMIAL[k, j] * sums[0, k]
            size += TO_POLYNOMIAL[k, j] * sums[1, k]
            marginal += TO_POLYNOMIAL[k, j] * sums[2, k]
            sized_marginal += TO_POLYNOMIAL[k, j] * sums[3, k]
        unit_demand(basket, node(span[0], span[1], j), constants.excess)
        add_gradients(
            basket, mass, size, marginal * fit[UNIT_AT, j], sized_marginal * fit[UNIT_AT, j], totals
        )
