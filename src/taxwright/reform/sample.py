"""Responses solved on a sample of the records, and carried over to all of them.

An outcome is estimated as its static value, known for every record, plus the sample's estimate
of the rest. That difference estimator is unbiased, and only responses add to its error.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.core.distribution import Gini, Poverty, mvpf, poverty_and_gini, winners_and_losers
from taxwright.core.statistics import sampling_errors
from taxwright.reform.evaluation import Evaluation, totals_of
from taxwright.reform.households import Households
from taxwright.reform.incomes import NetIncomes
from taxwright.reform.simulation import keyed_uniform

# Potential earnings are drawn with the seed itself, and must not go with being sampled.
SEED_OFFSET = 2**63


@dataclass(frozen=True, eq=False)
class Sample:
    """Some `rows` of `everyone`, in order, with the `chance` that each had of being drawn."""

    everyone: Households
    rows: Indices
    chance: Floats

    @property
    def is_whole(self) -> bool:
        return len(self.rows) == len(self.everyone)

    @cached_property
    def households(self) -> Households:
        """Weighted to stand for their groups, and with everyone's employment rates and pay."""
        if self.is_whole:
            return self.everyone
        some = self.everyone.take(self.rows)
        weight = some.weight / self.chance if some.weight.any() else np.ones(len(some))
        whole = np.bincount(self.everyone.group_index, self.everyone.weight)[some.group_index]
        drawn = np.bincount(some.group_index, weight)[some.group_index]
        weight = weight * (whole / drawn if whole.all() and drawn.all() else 1.0)
        some.weight = weight * (self.everyone.weight.sum() / weight.sum())
        some.drawn_from = (self.everyone, self.rows)
        return some

    def spread(self, values: Floats, static: Floats | None = None) -> Floats:
        """A column for everyone, whose weighted mean in any group estimates that of `values`."""
        if static is None:
            static = np.full(len(self.everyone), self.households.share @ values)
        own, column = self.everyone.weight[self.rows], static.astype(float)
        stands_for = self.households.weight / np.where(own > 0, own, np.inf)
        column[self.rows] += stands_for * (values - static[self.rows])
        return column

    def own_error(self, rest: Floats) -> float:
        """The standard error that the sample adds to a mean, whose static part leaves `rest`."""
        share = self.households.share
        return float(np.sqrt((1 - self.chance) @ (share * (rest - share @ rest)) ** 2))

    def survey_error(self, values: Floats, static: Floats) -> float:
        """The sampling error that a mean would have if every record were solved."""
        errors = sampling_errors(self.everyone.weight, {"static": static}) or {"static": 0.0}
        share, part = self.households.share, static[self.rows]
        more = (values - share @ values) ** 2 - (part - share @ part) ** 2
        return max(errors["static"] ** 2 + float((self.chance * share**2) @ more), 0) ** 0.5


def draw_sample(
    everyone: Households, size: int | None, seed: int, all_income: bool = False
) -> Sample:
    """Priority sampling, with chances in proportion to weight times earnings plus their mean.

    Responses grow with earnings, so that is far more precise than equal chances. A household's
    draw depends on its key, and not on its row. Where the sample must stand for the tax base too,
    `all_income` counts other income with earnings.
    """
    count = len(everyone)
    if size is None or size >= count:
        return Sample(everyone, np.arange(count), np.ones(count))
    earnings = everyone.earnings + everyone.partner_earnings
    earnings = earnings + all_income * np.maximum(everyone.other_income, 0)
    importance = everyone.share * (earnings + (everyone.share @ earnings or 1.0))
    priority = importance / keyed_uniform(seed + SEED_OFFSET, everyone.key)
    threshold = np.partition(priority, -size - 1)[-size - 1]
    rows = np.flatnonzero(priority > threshold)
    chance = np.minimum(importance[rows] / threshold, 1) if threshold else np.ones(len(rows))
    return Sample(everyone, rows, chance)


@dataclass(frozen=True, eq=False)
class Static:
    """Every record's net income and tax under both laws, at its observed earnings."""

    sample: Sample
    net_income_old: Floats
    tax_old: Floats
    net_income_new: Floats
    tax_new: Floats

    @cached_property
    def outcomes(self) -> dict[str, Floats]:
        """Those of an evaluation's outcomes that are known if nobody responds."""
        everyone, change = self.sample.everyone, self.tax_new - self.tax_old
        gain, nothing = -change, np.zeros(len(change))
        unmoved = {
            "earnings": everyone.earnings + everyone.partner_earnings,
            "hours": everyone.hours,
            "participation": (everyone.earnings > 0).astype(float),
            "partner_earnings": everyone.partner_earnings,
            "partner_participation": (everyone.partner_earnings > 0).astype(float),
        }
        return {
            **{f"{name}_{side}": v for name, v in unmoved.items() for side in ("old", "new")},
            **dict.fromkeys(("revenue_change", "revenue_static", "revenue_mechanical"), change),
            **dict.fromkeys(("revenue_behavioural", "hours_change"), nothing),
            **dict.fromkeys(("net_gain_ev", "net_gain_cv"), nothing),
            **{"revenue_old": self.tax_old, "revenue_new": self.tax_new, "ev": gain, "cv": gain},
            **{"consumption_old": self.net_income_old, "consumption_new": self.net_income_new},
            **winners_and_losers(gain),
        }

    def for_everyone(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """The sample's outcomes as columns for everyone, which are right in sums and not by row."""
        return {n: self.sample.spread(v, self.outcomes.get(n)) for n, v in columns.items()}

    def own_errors(self, result: Evaluation) -> dict[str, float]:
        """The standard error that solving a sample alone adds to each mean."""
        rows, known = self.sample.rows, self.outcomes
        return {
            name: self.sample.own_error(
                result.households[name] - (known[name][rows] if name in known else 0.0)
            )
            for name in result.mean
        }


def extend_to_everyone(result: Evaluation, static: Static) -> Evaluation:
    """A sample's evaluation, with the means, totals and distribution of all the records."""
    sample, incomes = static.sample, result._incomes
    assert incomes is not None
    share, ev = sample.everyone.share, result.households["ev"]
    signs = winners_and_losers(ev)
    columns = static.for_everyone({name: result.households[name] for name in result.mean} | signs)
    mean = {name: float(share @ columns[name]) for name in result.mean}
    own, nothing = static.own_errors(result), np.zeros(len(share))
    survey = {
        name: sample.survey_error(result.households[name], static.outcomes.get(name, nothing))
        for name in mean
    }
    return replace(
        result,
        mean=mean,
        totals=totals_of(sample.everyone, mean),
        shares=result.shares | {n: float(np.clip(share @ columns[n], 0, 1)) for n in signs},
        sampling_error={name: float(np.hypot(own[name], survey[name])) for name in mean},
        mvpf=mvpf(share, columns["ev"], columns["revenue_change"]),
        _incomes=_EveryonesIncomes(
            incomes.experiment, incomes.columns, incomes.poverty_line, static
        ),
    )


@dataclass(frozen=True, eq=False)
class _EveryonesIncomes(NetIncomes):
    static: Static

    def poverty_and_gini(self) -> tuple[Poverty, Gini]:
        everyone, new = self.static.sample.everyone, self.static.net_income_new
        poverty, gini = poverty_and_gini(
            everyone.weight, everyone.size, self.static.net_income_old, new, new,
            line=self.poverty_line,
        )  # fmt: skip
        poor, unequal = NetIncomes(self.experiment, self.columns, poverty.line).poverty_and_gini()
        poverty = replace(poverty, new=min(max(poverty.static + (poor.new - poor.static), 0), 1))
        if gini.static is None or unequal.static is None or unequal.new is None:
            return poverty, replace(gini, new=None)
        return poverty, replace(gini, new=gini.static + (unequal.new - unequal.static))
