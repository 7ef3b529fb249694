"""The search for the best rates: `search/` on the scores of `reform.design`."""

from dataclasses import dataclass

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import number, percent
from taxwright.reform import Outcome, loser_margin
from taxwright.search import Problem, Scores, undominated
from taxwright.search.nonsmooth import NonsmoothOptimum, NonsmoothSolver
from taxwright.search.sampling import Effort, search_box
from taxwright.studies.brackets.prepare import Setting, old_policies

# Relative misses of the revenue target: the most that passes, since revenue can jump, and the aim.
REVENUE_LIMIT, REVENUE_AIM = 1e-4, 1e-8
# The draws that the first sample of the box may simulate. Scores are expensive past `MANY_DRAWS`.
SAMPLED_DRAWS, MANY_DRAWS = 10_000_000, 50_000
# The slack of the cap on losers is in mean incomes. It is infinite if the cap cannot bind, and
# differences need a number. It is lowered by a rounding error, so that none makes a loser.
AMPLE_SLACK, EV_ROUNDING = 10.0, 1e-11
# The error in a sum of population shares.
SHARE_ROUNDING = 1e-9
# A constraint with less slack binds: a hundredth of a point of a rate, or as much of mean income.
BINDING = 1e-4


@dataclass(frozen=True)
class Solution:
    """`optima` has one entry a revenue target, and `frontier` runs by rising revenue."""

    optima: list[NonsmoothOptimum]
    frontier: list[NonsmoothOptimum]
    most_revenue: float


def policy_problem(setting: Setting, fewest_losers: dict[float, float] | None = None) -> Problem:
    """Slack columns: each step up in the rates if they may not fall, then any cap on losers.

    The cap applies if `fewest_losers` is given, which then keeps the least share seen by target.
    """
    scorer, progressive = setting.scorer, setting.keys.progressive

    def score(outcome: Outcome) -> list[float]:
        row = [scorer.welfare(outcome, setting.welfare), outcome.revenue]
        if fewest_losers is not None:
            ev = scorer.household_ev(outcome)
            for target, least in fewest_losers.items():
                if _meets(setting, target, outcome.revenue, 10 * REVENUE_AIM):
                    fewest_losers[target] = min(least, float(scorer.share @ (ev < 0)))
            margin = loser_margin(ev, scorer.share, setting.keys.max_losers)
            row.append(min(margin / setting.money, AMPLE_SLACK) - EV_ROUNDING)
        return row

    def evaluate(policies: Floats) -> Scores:
        rates, grants = setting.split(policies)
        rows = np.array([score(outcome) for outcome in scorer.simulate(rates, grants)])
        steps = np.diff(rates) if progressive else rates[:, :0]
        return Scores(rows[:, 0], rows[:, 1], np.hstack([steps, rows[:, 2:]]))

    def in_order(policies: Floats) -> Floats:
        rates = np.sort(setting.split(policies)[0])
        return np.hstack([rates, policies[:, rates.shape[1] :]])

    return Problem(setting.lower, setting.upper, evaluate, in_order if progressive else None)


def solve(setting: Setting) -> Solution:
    """The best policy at each target, and the frontier through them."""
    keys, draws = setting.keys, len(setting.scorer.draw_share)
    samples = keys.search.policies or int(np.clip(SAMPLED_DRAWS // draws, 48, 1024))
    starts = keys.search.starts or (3 if draws > MANY_DRAWS else 8)
    tolerance = REVENUE_AIM * min(map(setting.revenue_scale, setting.targets))
    free, seeds = policy_problem(setting), _seeds(setting)
    rough = search_box(free, Effort(samples, rounds=2), seeds).policies
    corners = np.vstack([rough[[0, -1]], seeds])
    ends = _ends(setting, NonsmoothSolver(free, tolerance), corners)

    fewest_losers = dict.fromkeys(setting.targets, 1.0)
    problem = policy_problem(setting, fewest_losers) if keys.max_losers < 1 else free
    polish = NonsmoothSolver(problem, tolerance)
    seeds = np.vstack([seeds, rough[:: max(1, len(rough) // 32)]])
    optima = []
    for target in setting.targets:
        found = polish.at_revenue(target, ends, seeds, samples, starts)
        optima.append(_or_old_rates(setting, problem, target, found))
        _require_constraints(setting, target, optima[-1], fewest_losers[target])
    return Solution(optima, _frontier(setting, polish, optima, ends), ends[1].revenue)


def _meets(setting: Setting, target: float, revenue: float, share: float) -> bool:
    return abs(revenue - target) <= share * setting.revenue_scale(target)


def _seeds(setting: Setting) -> Floats:
    """The old rates, and flat taxes with the least and the most grant."""
    flat = np.linspace(setting.lower, setting.upper, 5)
    if setting.keys.grant:
        flat = np.vstack([flat, flat])
        flat[:, -1] = np.repeat([setting.lower[-1], setting.upper[-1]], 5)
    return np.vstack([old_policies(setting), flat])


def _or_old_rates(
    setting: Setting, problem: Problem, target: float, found: NonsmoothOptimum
) -> NonsmoothOptimum:
    """The old rates to their last digit, where they qualify and only rounding could beat them."""
    for policy in old_policies(setting):
        scores = problem.evaluate(policy[None])
        old = NonsmoothOptimum(policy, *(column[0] for column in scores if column is not None))
        meets = _meets(setting, target, old.revenue, REVENUE_AIM)
        if (
            meets
            and (old.slack >= 0).all()
            and found.welfare - old.welfare < REVENUE_AIM * setting.money
        ):
            return old
    return found


def _ends(
    setting: Setting, polish: NonsmoothSolver, starts: Floats
) -> tuple[NonsmoothOptimum, NonsmoothOptimum]:
    """The policies that raise least and most, whoever loses. Every target must lie between."""
    ends = []
    for sign, target in ((-1, min(setting.targets)), (1, max(setting.targets))):
        end = polish.extreme_revenue(sign, starts, thorough=False)
        if sign * (target - end.revenue) > 0:
            end = polish.extreme_revenue(sign, np.vstack([end.policy, starts]), thorough=True)
        if sign * (target - end.revenue) > REVENUE_LIMIT * setting.revenue_scale(target):
            raise _out_of_reach(setting, target, end)
        ends.append(end)
    return ends[0], ends[1]


def _out_of_reach(setting: Setting, target: float, end: NonsmoothOptimum) -> NoSolutionError:
    keys, short = setting.keys, target > end.revenue
    rates, grant = setting.split(end.policy)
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
        f"no schedule raises {number(target, 6)} per household: the {'most' if short else 'least'} "
        f"is {number(end.revenue, 6)}, at rates of {', '.join(map(percent, rates))}, where "
        + (cause if binding else "higher rates would lose revenue, whatever rate_range allows"),
        place="key revenue",
        fix=f"{'Lower' if short else 'Raise'} the revenue target"
        + (", or relax what binds" if binding else ", or tax more income with other thresholds"),
    )


def share_losing(setting: Setting, policy: Floats) -> float:
    """The share of households whose mean ev is negative, on the search's draws."""
    ev = setting.scorer.household_ev(setting.outcome(policy))
    return min(float(setting.scorer.share @ (ev < 0)), 1.0)


def _require_constraints(
    setting: Setting, target: float, found: NonsmoothOptimum, fewest: float
) -> None:
    if not _meets(setting, target, found.revenue, REVENUE_LIMIT):
        raise NoSolutionError(
            f"revenue jumps past {number(target, 6)} as households change segment; the nearest "
            f"found is {number(found.revenue, 6)}",
            place="key revenue",
            fix="Smooth the jumps with supply.taste_sd and more draws, or add a rate or a grant",
        )
    losers = share_losing(setting, found.policy)
    if losers > setting.keys.max_losers + SHARE_ROUNDING:
        raise NoSolutionError(
            f"no schedule was found that raises {number(target, 6)} per household with at most "
            f"{percent(setting.keys.max_losers)} of households losing, so max_losers binds; "
            f"the fewest losers seen at that revenue were {percent(min(fewest, losers))}",
            place="key max_losers",
            fix="Raise max_losers, lower the revenue target, or allow other thresholds or a grant",
        )


def _frontier(
    setting: Setting,
    polish: NonsmoothSolver,
    optima: list[NonsmoothOptimum],
    ends: tuple[NonsmoothOptimum, NonsmoothOptimum],
) -> list[NonsmoothOptimum]:
    """Traced outwards from the first optimum, down to about no revenue and up to the most."""
    first, (least, most) = optima[0], (end.revenue for end in ends)
    lowest = min(*setting.targets, setting.scorer.old_revenue)
    least = max(least, min(0.0, lowest - 0.2 * (most - lowest)))
    levels = np.linspace(least, most, setting.keys.search.frontier_points)[:-1]
    points = [
        *optima,
        *polish.trace(levels[levels < first.revenue][::-1], first.policy),
        *polish.trace(levels[levels > first.revenue], first.policy),
    ]
    starts = np.array([max(points, key=lambda point: point.revenue).policy, ends[1].policy])
    peak = polish.extreme_revenue(1, starts, thorough=False)
    points += [peak] if (peak.slack >= 0).all() else []
    kept = undominated(*np.array([(point.welfare, point.revenue) for point in points]).T)
    return [points[index] for index in kept]
