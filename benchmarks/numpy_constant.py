"""Constant elasticity with an income effect in vectorised NumPy: a baseline of bench_reform.py.

It solves every piece of a block of earners at once, and finds lump sums by the same Newton steps.
It does less than Taxwright: it finds who passed over a better point, but gives them no
unobserved cost, and it has no participation and no tally.
"""

import numpy as np
from scipy.special import wrightomega

BLOCK = 1000


def block_outcomes(z0, old, new, e, eta):
    piece = (old[0] < z0).sum(axis=1, keepdims=True) - 1
    m = np.take_along_axis(old[2], piece, 1)
    c0 = np.take_along_axis(old[1], piece, 1) + m * z0
    k, rho = e / (1 + eta), -eta / (e * m * z0)

    def best(budget, lump_sum):
        """Earnings, utility and marginal utility at the best point."""
        starts, levels, slopes = budget
        ends = np.pad(starts[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
        a, gap = k * rho * slopes * z0, levels + lump_sum - c0
        z = np.clip(
            z0 / a * wrightomega(k * (np.log(slopes / m) - rho * gap) + np.log(a)), starts, ends
        )
        marginal = np.exp(-rho * (gap + slopes * z))
        utility = (1 - marginal) / rho - m * z0 * (z / z0) ** (1 + 1 / k) / (1 + 1 / k)
        top = utility.argmax(axis=1)[:, None]
        return [np.take_along_axis(values, top, 1) for values in (z, utility, marginal)]

    def lump_sum_for(budget, now, target):
        lump_sum = 0.0
        while True:
            step = -np.log1p(-rho * (target - now[1]) / now[2]) / rho
            lump_sum = lump_sum + step
            if np.abs(rho * step).max() < 1e-8:
                return lump_sum
            now = best(budget, lump_sum)

    before, after = best(old, 0.0), best(new, 0.0)
    ev, cv = lump_sum_for(old, before, after[1]), -lump_sum_for(new, after, before[1])
    return np.hstack([after[0], ev, cv, np.abs(before[0] - z0) > 1e-9 * z0])


def outcomes(earnings, old, new, e, eta):
    """Each earner's new earnings, ev and cv, and whether they passed over a better point."""
    effects = eta * np.minimum(earnings / (0.2 * earnings.mean()), 1)
    blocks = []
    for start in range(0, len(earnings), BLOCK):
        rows = slice(start, start + BLOCK)
        budgets = ([part[rows] for part in budget] for budget in (old, new))
        blocks.append(block_outcomes(earnings[rows, None], *budgets, e, effects[rows, None]))
    z, ev, cv, passed_over = np.vstack(blocks).T
    return {"earnings_new": z, "ev": ev, "cv": cv, "passed_over": passed_over > 0}
