"""The search for the best rates: `search/` on the scores of `reform.design`."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import money, percent
from taxwright.reform import schedule_for
from taxwright.search import Problem, Quota, Scores, undominated
from taxwright.search.nonsmooth import Multistart, NonsmoothOptimum, NonsmoothSolver
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.space import Space

# Relative misses of the revenue target: the most that passes, since revenue can jump, and the aim.
REVENUE_LIMIT, REVENUE_AIM = 1e-4, 1e-8
# The cost of a score is counted in draws under linear supply. One under constant elasticity costs
# this many. The sample of the box may cost `SAMPLE_COST`. Past `EXPENSIVE` a score is slow and its
# jumps are small, so the search is quicker.
CONSTANT_COST, SAMPLE_COST, EXPENSIVE = 8, 600_000, 30_000
# In mean incomes. An ev must pass this to count as no loss, so that rounding makes no loser.
EV_ROUNDING = 1e-11
# The error in a sum of population shares.
SHARE_ROUNDING = 1e-9
# A constraint with less slack binds: a hundredth of a point of a rate, or as much of mean income.
BINDING = 1e-4

Ends = tuple[NonsmoothOptimum, NonsmoothOptimum]


@dataclass(frozen=True)
class Solution:
    """`optima` has one entry a revenue target, and `ends` raise the least and the most.

    `at_given_thresholds` is the first target's welfare had the thresholds stayed, if they moved.
    """

    optima: list[NonsmoothOptimum]
    ends: Ends
    at_given_thresholds: float | None = None


def policy_problem(setting: Setting, space: Space, capped: bool = False) -> Problem:
    """The slacks are each step up in the rates if they may not fall, then any household's ev.

    It holds only what a score needs, since it may be sent to a cluster.
    """
    scorer, welfare, money = setting.scorer, setting.welfare, setting.money

    def evaluate(policies: Floats) -> Scores:
        scored = scorer.score(space.candidates(policies), welfare, with_ev=capped)
        steps = np.diff(space.rates(policies))[:, : None if space.progressive else 0]
        gains = scored.ev / money - EV_ROUNDING * (scored.ev != 0)
        return Scores(scored.welfare, scored.revenue, np.hstack([steps, gains]))

    quota = Quota(scorer.share, setting.keys.max_losers) if capped else None
    repair = space.in_order if space.progressive or space.threshold_range else None
    return Problem(space.bounds[0], space.bounds[1], evaluate, repair, quota=quota)


def solve(setting: Setting) -> Solution:
    """The best policy at each target."""
    space, seeds, given = setting.space, _seeds(setting), None
    if space.threshold_range:
        seeds = space.with_thresholds(seeds)
        with suppress(NoSolutionError):  # other thresholds may reach what these cannot
            given = _optima(setting, space.fixed, _seeds(setting))[0]
            kept = space.with_thresholds(np.array([optimum.policy for optimum in given]))
            seeds = np.vstack([kept, *map(space.respaced, kept), seeds])
    optima, ends = _optima(setting, space, seeds)
    return Solution(optima, ends, given[0].welfare if given else None)


def solve_again(setting: Setting, earlier: Solution) -> Solution:
    """From an `earlier` solution, after some budgets have been refined."""
    space, optima = setting.space, []
    solver = _solver(setting, policy_problem(setting, space, setting.keys.max_losers < 1))
    for target, start in zip(setting.targets, earlier.optima, strict=True):
        optima.append(_accepted(setting, space, target, solver.polish(target, start.policy)))
    return replace(earlier, optima=optima)


def _solver(setting: Setting, problem: Problem) -> NonsmoothSolver:
    search, constant = setting.keys.search, setting.population.supply.is_constant
    cost = len(setting.scorer) * (CONSTANT_COST if constant else 1)
    samples = search.policies or int(np.clip(SAMPLE_COST // cost, 8, 256))
    hard = problem.quota or setting.keys.optimize_thresholds
    starts = search.starts or (8 if cost <= EXPENSIVE else 4 if hard else 2)
    effort = Multistart(samples, starts, thorough=cost <= EXPENSIVE or bool(search.starts))
    tolerance = REVENUE_AIM * min(map(setting.revenue_scale, setting.targets))
    return NonsmoothSolver(problem, tolerance, effort)


def _optima(setting: Setting, space: Space, seeds: Floats) -> tuple[list[NonsmoothOptimum], Ends]:
    ends = _ends(setting, _solver(setting, policy_problem(setting, space)), seeds)
    problem = policy_problem(setting, space, capped=setting.keys.max_losers < 1)
    solver, optima = _solver(setting, problem), []
    for target in setting.targets:
        found = solver.at_revenue(target, ends, seeds)
        if space.threshold_range:
            again = np.vstack([found.policy, space.respaced(found.policy)])
            found = solver.at_revenue(target, ends, again, sample=False)
        optima.append(_accepted(setting, space, target, found))
    return optima, ends


def _meets(setting: Setting, target: float, revenue: float, share: float) -> bool:
    return abs(revenue - target) <= share * setting.revenue_scale(target)


def _old_policies(setting: Setting) -> Floats:
    """Each group's old rates at the given thresholds: the old law, if it is a candidate."""
    lower, upper = setting.space.fixed.bounds
    if setting.keys.surtax:
        return np.clip(np.zeros((1, len(lower))), lower, upper)
    rows = set()
    for group, new in setting.templates.items():
        old = schedule_for(setting.population.schedules, group, "old")
        rates = old.marginal_rate(np.add(new.thresholds, new.deduction))
        rows.add((*rates, old.grant)[: len(lower)])
    return np.clip(sorted(rows), lower, upper)


def _seeds(setting: Setting) -> Floats:
    """At the given thresholds: the old rates, and flat taxes with the least and the most grant."""
    lower, upper = setting.space.fixed.bounds
    flat = np.linspace(lower, upper, 3)
    if setting.keys.grant:
        flat = np.vstack([flat, flat])
        flat[:, -1] = np.repeat([lower[-1], upper[-1]], 3)
    return np.vstack([_old_policies(setting), flat])


def _or_old_rates(
    setting: Setting, space: Space, target: float, found: NonsmoothOptimum
) -> NonsmoothOptimum:
    """The old rates to their last digit, where they qualify and only rounding could beat them."""
    policies = space.with_thresholds(_old_policies(setting))
    scored = setting.scorer.score(space.candidates(policies), setting.welfare)
    for policy, welfare, revenue, ev in zip(policies, *scored, strict=True):
        allowed = setting.scorer.share @ (ev < 0) <= setting.keys.max_losers + SHARE_ROUNDING
        allowed &= np.array_equal(space.in_order(policy[None])[0], policy)
        as_good = not found.feasible or found.welfare - welfare < REVENUE_AIM * setting.money
        if allowed and as_good and _meets(setting, target, revenue, REVENUE_AIM):
            return NonsmoothOptimum(policy, float(welfare), float(revenue))
    return found


def _ends(setting: Setting, solver: NonsmoothSolver, seeds: Floats) -> Ends:
    """The policies that raise least and most, whoever loses. Every target must lie between."""
    ends = []
    for sign, target in ((-1, min(setting.targets)), (1, max(setting.targets))):
        end = solver.extreme_revenue(sign, seeds, exact=False)
        if sign * (target - end.revenue) > 0:
            end = solver.extreme_revenue(sign, np.vstack([end.policy, seeds]), exact=True)
        if sign * (target - end.revenue) > REVENUE_LIMIT * setting.revenue_scale(target):
            raise _out_of_reach(setting, target, end)
        ends.append(end)
    return ends[0], ends[1]


def _out_of_reach(setting: Setting, target: float, end: NonsmoothOptimum) -> NoSolutionError:
    keys, short = setting.keys, target > end.revenue
    rates, grant = setting.space.rates(end.policy), setting.space.grants(end.policy)
    binding = []
    if np.isin(rates, keys.rate_range[1] if short else keys.rate_range).any():
        binding.append(f"rate_range = [{keys.rate_range[0]:g}, {keys.rate_range[1]:g}]")
    if (
        keys.progressive
        and short
        and (np.diff(rates) < BINDING)[rates[1:] < keys.rate_range[1]].any()
    ):
        binding.append("progressive = true")
    if keys.grant_range and float(grant) in keys.grant_range:
        binding.append("grant_range")
    cause = f"{' and '.join(binding)} {'bind' if len(binding) > 1 else 'binds'}"
    return NoSolutionError(
        f"no schedule raises {money(target, 6)} per household: the {'most' if short else 'least'} "
        f"is {money(end.revenue, 6)}, at rates of {', '.join(map(percent, rates))}, where "
        + (cause if binding else "higher rates would lose revenue, whatever rate_range allows"),
        place="key revenue",
        fix=f"{'Lower' if short else 'Raise'} the revenue target"
        + (", or relax what binds" if binding else ", or tax more income with other thresholds"),
    )


def share_losing(setting: Setting, space: Space, policies: Floats) -> Floats:
    """For each policy, the share of households whose mean ev is negative."""
    ev = setting.scorer.score(space.candidates(policies), setting.welfare).ev
    return np.minimum((ev < 0) @ setting.scorer.share, 1.0)


def _accepted(
    setting: Setting, space: Space, target: float, found: NonsmoothOptimum
) -> NonsmoothOptimum:
    """The policy found, or the old one if that is as good. It must meet the constraints."""
    found = _or_old_rates(setting, space, target, found)
    if not _meets(setting, target, found.revenue, REVENUE_LIMIT):
        raise NoSolutionError(
            f"revenue jumps past {money(target, 6)} as households change segment; the nearest "
            f"found is {money(found.revenue, 6)}",
            place="key revenue",
            fix="Add a grant or a rate, or smooth the jumps with more households or a taste_sd",
        )
    losers = share_losing(setting, space, found.policy[None]).item()
    if losers > setting.keys.max_losers + SHARE_ROUNDING:
        raise NoSolutionError(
            f"no schedule was found that raises {money(target, 6)} per household with at most "
            f"{percent(setting.keys.max_losers)} of households losing, so max_losers binds; "
            f"under the nearest found, {percent(losers)} lose",
            place="key max_losers",
            fix="Raise max_losers, lower the revenue target, or allow other thresholds or a grant",
        )
    return found


def frontier(setting: Setting, solution: Solution) -> list[NonsmoothOptimum]:
    """By rising revenue, from about none to the most.

    It is traced outwards from the first optimum, whose thresholds it keeps.
    """
    optima, ends = solution.optima, solution.ends
    first, (least, most), space = optima[0], (end.revenue for end in ends), setting.space
    capped = setting.keys.max_losers < 1
    problem = policy_problem(setting, space, capped)
    lower, upper = space.bounds.copy()
    lower[space.moving] = upper[space.moving] = first.policy[space.moving]
    solver = _solver(setting, replace(problem, lower=lower, upper=upper))
    lowest = min(*setting.targets, setting.scorer.old_revenue)
    least = max(least, min(0.0, lowest - 0.2 * (most - lowest)))
    levels = np.linspace(least, most, setting.keys.search.frontier_points)[:-1]
    down, up = levels[levels < first.revenue][::-1], levels[levels > first.revenue]
    points, peak = [*optima, *solver.trace(first.policy, down, up)], ends[1]
    if capped or space.threshold_range:
        starts = np.array([max(points, key=lambda point: point.revenue).policy, peak.policy])
        peak = solver.extreme_revenue(1, starts, exact=False)
    points += [peak] * peak.feasible
    kept = undominated(*np.array([(point.welfare, point.revenue) for point in points]).T)
    return [points[index] for index in kept]
