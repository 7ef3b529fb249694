"""What a reform does to a population: the simulation, summarised."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from taxwright.core.arguments import POSITIVE, checked_number
from taxwright.core.arrays import Floats
from taxwright.core.distribution import Gini, Poverty, mvpf
from taxwright.core.statistics import sampling_errors
from taxwright.reform.experiment import Experiment, fit_baseline, lay_out, simulate
from taxwright.reform.fit import Fit
from taxwright.reform.households import Households
from taxwright.reform.incomes import NetIncomes
from taxwright.reform.law import Law, Schedules, Transitions, positions_of
from taxwright.reform.simulation import FIELDS, LEAST_NET_RATE, PARAMETER_NETS, PARTNER, ROUNDING
from taxwright.reform.supply import Supply

# The fields whose weighted sums are published.
TOTALS = (
    "revenue_old", "revenue_new", "revenue_change", "revenue_static", "revenue_mechanical",
    "revenue_behavioural", "ev", "cv", "net_gain_ev", "net_gain_cv", "earnings_old", "earnings_new",
)  # fmt: skip
_OF_PARTNERS = tuple(name for name in PARTNER if name.endswith(("_old", "_new")))


class Harberger(NamedTuple):
    """Harberger's approximation of each law's excess burden, for comparison.

    Attributes
    ----------
    elasticity
        The compensated elasticity e, as a mean weighted by earnings.
    rate_old
        The marginal rate t under the old law, as a mean weighted by income.
    rate_new
        The same under the new law.
    loss_old
        ½ e t² / (1 − t) times mean observed earnings, in money per household and year. It is None
        from a rate of 100%.
    loss_new
        The same at the new rate.
    """

    elasticity: float
    rate_old: float
    rate_new: float
    loss_old: float | None
    loss_new: float | None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A reform's effects, from `evaluate`. Money and hours are per household and year.

    The dicts are keyed by outcome, such as `"revenue_change"`, `"hours_new"` or `"ev"`; the
    manual's page on `reform` defines them all. A positive `ev`, `cv` or net gain is a gain.

    Attributes
    ----------
    mean
        Each outcome's weighted mean.
    standard_error
        The simulation error of each mean.
    standard_deviation
        Each outcome's spread across households and draws.
    parameter_sd
        The spread of each mean across draws of the parameters; None if none has a standard error,
        or with one draw.
    households
        Each outcome by household, in input order, as a mean over draws. Old and new hours and
        revenue, and the welfare measures, also have `_sd` and `_se` over draws.
    transitions
        One for each pair of schedules. There are none where households have budgets of their own,
        as with earnings credits or amounts `per` a count.
    harberger
        The triangle under each law.
    shares
        Fractions: `winners` and `losers` among households, earners `with_unobserved_cost`, and
        `draws_with_net_loss`, `draws_at_slutsky_limit`, `draws_capped` and `draws_clipped`.
    counts
        Unweighted numbers: `households`, `partners`, `no_wage`, `fixed_hours`, `slutsky_restricted`
        and `net_rate_raised`.
    draws
        The draws that were made for each household; 1 if nothing is random.
    harberger_change
        The trapezoid from the old rate to the new, positive for a loss; None from an old rate of
        100%.
    totals
        Weighted sums of the revenue, welfare and earnings outcomes, and `households`, `persons`,
        `in_work_old` and `in_work_new`.
    sampling_error
        The standard error of each mean, with records as independent draws; None for one household.
    mvpf
        The marginal value of public funds: `ev` over the net cost. It is None where that cost is
        about zero, or a cut pays for itself.
    """

    mean: dict[str, float]
    standard_error: dict[str, float]
    standard_deviation: dict[str, float]
    parameter_sd: dict[str, float] | None
    households: dict[str, Floats]
    transitions: list[Transitions]
    harberger: Harberger
    shares: dict[str, float]
    counts: dict[str, int]
    draws: int
    harberger_change: float | None = None
    totals: dict[str, float] = field(default_factory=dict)
    sampling_error: dict[str, float] | None = None
    mvpf: float | None = None
    _incomes: NetIncomes | None = field(default=None, repr=False)

    @property
    def poverty(self) -> Poverty:
        """The share of persons who are poor: before, with no response, and after."""
        return self._distribution[0]

    @property
    def gini(self) -> Gini:
        """The Gini coefficient: before, with no response, and after."""
        return self._distribution[1]

    @cached_property
    def _distribution(self) -> tuple[Poverty, Gini]:
        assert self._incomes is not None, "only `evaluate` knows the incomes"
        return self._incomes.poverty_and_gini()


def couples_gap(result: Evaluation) -> float:
    """How far net income at both earners' new earnings is from the sum reported, on average."""
    assert result._incomes is not None, "only `evaluate` knows the incomes"
    share = result._incomes.experiment.baseline.households.share
    return float(share @ np.abs(result._incomes.couples_gap()))


def chosen_earnings(result: Evaluation) -> list[Floats]:
    """What the first earners, and then any partners, earn under the new law if they work."""
    assert result._incomes is not None, "only `evaluate` knows the incomes"
    roles = range(len(result._incomes.experiment.budgets))
    return [result._incomes.states(role)[0].earnings for role in roles]


def evaluate(
    households: Households,
    old: Schedules | Law,
    new: Schedules | Law,
    supply: Supply,
    *,
    draws: int = 1000,
    seed: int = 0,
    cap_ev: bool = False,
    poverty_line: float | None = None,
) -> Evaluation:
    """Simulate every household under an old and a new law, on the same draws.

    Parameters
    ----------
    households
        The records, as observed under the old law.
    old
        A `Schedule`, or a mapping from each group to its `Schedule`.
    new
        The same, after the reform.
    supply
        How earners respond.
    draws
        Draws for each household, where anything is random.
    seed
        Fixes the draws, those of potential earnings too; zero or more.
    cap_ev
        Keep each draw's absolute `ev` within the household's observed gross income.
    poverty_line
        In net income over the square root of size; by default 60% of the old median.

    Returns
    -------
    Evaluation
        Work, revenue, welfare and poverty, with their errors.

    Raises
    ------
    InputError
        If a group has no schedule, or no utility function fits some records. The message names
        them.
    """
    baseline = fit_baseline(households, old, supply, draws=draws, seed=seed)
    return evaluate_experiment(lay_out(baseline, new, cap_ev), poverty_line)


def evaluate_experiment(experiment: Experiment, poverty_line: float | None = None) -> Evaluation:
    """Run a reform that has been laid out."""
    if poverty_line is not None:
        checked_number(poverty_line, "poverty_line", POSITIVE)
    baseline, job = experiment.baseline, experiment.job
    households, share, draws = baseline.households, baseline.households.share, baseline.draws
    columns, pooled = simulate(job)
    columns["revenue_static"] = experiment.static.tax - baseline.fits[0].observed.tax
    names = [*FIELDS, "revenue_static", *(_OF_PARTNERS if len(job.roles) > 1 else ())]

    def named(values: Floats, static: float = 0.0) -> dict[str, float]:
        return {**dict(zip(job.names, values.tolist(), strict=True)), "revenue_static": static}

    mean = named(pooled.mean, float(share @ columns["revenue_static"]))
    spread = {name: float(share @ (columns[name] - mean[name]) ** 2) for name in names}
    within, error, parameter_sd = (
        named(pooled.variance),
        named(np.sqrt(pooled.error_variance)),
        None,
    )
    if draws == 1 and (job.plan.scales.any() or baseline.supply.uncertain):
        # One draw shows no spread of its own, so the spread across households bounds it.
        error |= {n: math.sqrt(spread[n] * (share @ share)) for n in names if n in job.names}
    elif baseline.supply.uncertain:
        error, parameter_sd = (
            named(_common_error(pooled.replicates)),
            named(pooled.replicates.std(0)),
        )
    harberger, trapezoid = _harberger(households, baseline.fits, mean)
    kept = [*names, *(name for name in columns if name.endswith(("_sd", "_se")))]
    return Evaluation(
        mean={name: mean[name] for name in names},
        standard_error={name: error[name] for name in names},
        standard_deviation={name: math.sqrt(within[name] + spread[name]) for name in names},
        parameter_sd=parameter_sd and {name: parameter_sd[name] for name in names},
        households={name: columns[name] for name in kept},
        transitions=_transitions(experiment, pooled.transitions),
        harberger=harberger,
        shares=_shares(experiment, columns["ev"], mean),
        counts=_counts(experiment, columns["restricted"]),
        draws=draws,
        harberger_change=trapezoid,
        totals=totals_of(households, mean),
        sampling_error=sampling_errors(households.weight, {name: columns[name] for name in names}),
        mvpf=mvpf(households.weight, columns["ev"], columns["revenue_change"]),
        _incomes=NetIncomes(experiment, columns, poverty_line),
    )


def totals_of(households: Households, mean: dict[str, float]) -> dict[str, float]:
    count = float(households.weight.sum())
    in_work = {
        f"in_work_{side}": mean[f"participation_{side}"]
        + mean.get(f"partner_participation_{side}", 0)
        for side in ("old", "new")
    }
    each = {**{name: mean[name] for name in TOTALS}, **in_work}
    persons = float(households.weight @ households.size)
    return {"households": count, "persons": persons, **{n: count * v for n, v in each.items()}}


def _shares(experiment: Experiment, ev: Floats, mean: dict[str, float]) -> dict[str, float]:
    share, fits = experiment.baseline.households.share, experiment.baseline.fits
    earners = sum(float(share @ (fit.records["z0"] > 0)) for fit in fits if fit.supply.is_constant)
    passed_over = mean["passed_over"] + mean.get("partner_passed_over", 0.0)
    return {
        "winners": min(float(share @ (ev > 0)), 1.0),
        "losers": min(float(share @ (ev < 0)), 1.0),
        "draws_with_net_loss": mean["net_loss"],
        "draws_at_slutsky_limit": mean["at_slutsky_limit"],
        "draws_capped": mean["capped"],
        "draws_clipped": mean["clipped"],
        "with_unobserved_cost": min(passed_over / (earners or 1.0), 1.0),
    }


def _counts(experiment: Experiment, restricted: Floats) -> dict[str, int]:
    households, fits = experiment.baseline.households, experiment.baseline.fits
    constant = fits[0].supply.is_constant
    responds = fits[0].responds if constant else fits[0].records["responds"] > 0
    raised = [fit.responds & (1 - fit.rate < LEAST_NET_RATE - ROUNDING) for fit in fits if constant]
    return {
        "households": len(households),
        "no_wage": int((households.wage == 0).sum()),
        "fixed_hours": int((~responds).sum()),
        "slutsky_restricted": int((restricted > 0).sum()),
        "net_rate_raised": int(np.sum(raised)),
        "partners": int(households.has_partner.sum()),
    }


def _common_error(replicates: Floats) -> Floats:
    """Households share each parameter draw, so only whole nets of those are independent."""
    count = min(PARAMETER_NETS, len(replicates))
    nets = np.array([replicates[net::PARAMETER_NETS].mean(axis=0) for net in range(count)])
    return nets.std(axis=0, ddof=1) / math.sqrt(count)


def _transitions(experiment: Experiment, probability: Floats) -> list[Transitions]:
    found = []
    for regime, matrix in zip(experiment.regimes, probability, strict=False):
        old, new = positions_of(regime.old), positions_of(regime.new)
        found.append(Transitions(regime.groups, old, new, matrix[: len(old), : len(new)]))
    return found


def harberger_triangle(elasticity: float, rate: float, earnings: float) -> float:
    """½ e t² / (1 − t) × earnings, for a rate under 100%."""
    return elasticity * rate**2 / (1 - rate) * earnings / 2


def _harberger(
    households: Households, fits: list[Fit], mean: dict[str, float]
) -> tuple[Harberger, float | None]:
    """The two triangles, and the trapezoid between the rates under the old supply curve."""
    earned = [households.share * fit.earners.earnings for fit in fits]
    earnings = float(np.sum(earned))
    elasticities = [fit.parameters["compensated_elasticity"] for fit in fits]
    elasticity = float(sum(map(np.dot, earned, elasticities))) / (earnings or 1.0)
    old, new = (mean[f"rate_by_income_{s}"] / (mean[f"income_{s}"] or 1.0) for s in ("old", "new"))
    losses = (harberger_triangle(elasticity, t, earnings) if t < 1 else None for t in (old, new))
    trapezoid = elasticity * earnings * (new**2 - old**2) / (2 * (1 - old)) if old < 1 else None
    return Harberger(elasticity, old, new, *losses), trapezoid
