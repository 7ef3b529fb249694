"""What the study found, in sentences."""

import math
from collections.abc import Sequence

import pandas as pd

from taxwright.capital import TAX_NAMES, Equilibrium, Optimum, Taxes, Transition, welfare_gain
from taxwright.core.formatting import in_words, number, one_part_in, percent
from taxwright.studies.capital.tables import PARAMETERS

NO_LOSS = 1e-12  # a fall in welfare that is only the solver's rounding
REGIMES = {
    "binding": "entrepreneurs would borrow more if they could (the binding regime)",
    "threshold": (
        "entrepreneurs just reach their borrowing limit, where welfare has a kink "
        "(the threshold regime)"
    ),
    "slack": "entrepreneurs borrow less than they could (the slack regime)",
}
ASSUMPTIONS = (
    "Everyone works the same hours whatever the taxes, so taxes on labor and consumption distort "
    "no choice of work. That favors them over the capital tax.",
    "Taxes are flat, losses offset the capital tax in full, and revenue is spent, not rebated.",
    "Welfare is a newborn's certainty equivalent in the stationary equilibrium. It leaves out "
    "the transition, during which revenue may fall short with no debt to repay.",
    "Preferences are Epstein-Zin with unit intertemporal elasticity, annuities are fair, and "
    "people may borrow against all their future wages.",
    "Quantities are per person, in units of the one good.",
)


def rates(taxes: Taxes) -> str:
    return (
        f"{percent(taxes.labor)} on labor, {percent(taxes.capital)} on capital and "
        f"{percent(taxes.consumption)} on consumption"
    )


def baseline_alone(baseline: Equilibrium) -> str:
    return (
        f"Taxes of {rates(baseline.taxes)} raise {number(baseline.revenue)} goods a person, or "
        f"{percent(baseline.revenue / baseline.output)} of output, at an after-tax interest rate "
        f"of {percent(baseline.interest, 2)} and a wage of {number(baseline.wage)}."
    )


def best_rates(optimum: Optimum, revenue: float | None) -> str:
    target = "the baseline's revenue" if revenue is None else f"revenue of {number(revenue)}"
    best, old = optimum.equilibrium.taxes, optimum.baseline.taxes
    return (
        f"The best way to raise {target} is {rates(best)}, in place of {rates(old)}; it changes "
        f"long-run welfare by {percent(optimum.welfare_gain, 2, signed=True)}."
    )


def given_rates(baseline: Equilibrium, reform: Equilibrium, balance: str | None) -> str:
    start = f"The reform levies {rates(reform.taxes)}, in place of {rates(baseline.taxes)}"
    if balance:
        return f"{start}; the {balance} tax is set to keep the revenue."
    return f"{start}; revenue goes from {number(baseline.revenue)} to {number(reform.revenue)}."


def gain(baseline: Equilibrium, other: Equilibrium) -> str:
    def change(name: str) -> str:
        return percent(getattr(other, name) / getattr(baseline, name) - 1, signed=True)

    welfare = welfare_gain(baseline, other)
    return (
        f"In the long run a newborn's {'loss' if welfare < -NO_LOSS else 'gain'} is worth "
        f"{percent(abs(welfare), 2)} of consumption in every year; capital changes by "
        f"{change('capital')} and the wage by {change('wage')}."
    )


def trust_consistent(error: float) -> str:
    return (
        f"The labor, bond and goods markets all clear to {one_part_in(error)}, so there is no "
        'goods-market gap (uses of goods over output, less 1); `labor_market = "published"` gives '
        "the form of Beare and Toda (2025), which leaves one."
    )


def trust_published(baseline: Equilibrium, residual: float, consistent_outcome: str) -> str:
    return (
        f"The equations hold to {one_part_in(residual)}, but in the labor market as Beare and "
        f"Toda (2025) published it, firms hire {percent(baseline.labor_hired)} of the labor that "
        "is paid, so the goods used at the baseline differ from those produced by "
        f"{percent(baseline.goods_market_gap, signed=True)} (the goods-market gap). With "
        f'`labor_market = "consistent"`, which closes the gap, {consistent_outcome}.'
    )


def in_brief(subject: str, baseline: Equilibrium, final: Equilibrium) -> str:
    """The headline of a study as a clause."""
    if subject == "baseline":
        return (
            f"revenue is {number(baseline.revenue)}, the interest rate "
            f"{percent(baseline.interest, 2)} and the wage {number(baseline.wage)}"
        )
    welfare = percent(welfare_gain(baseline, final), 2)
    if subject == "reform":
        return f"the reform changes welfare by {welfare}"
    return f"the best rates are {rates(final.taxes)}, for a gain of {welfare}"


def inequality(equilibria: dict[str, Equilibrium], shares: pd.DataFrame) -> str:
    def tail(equilibrium: Equilibrium) -> str:
        exponent = equilibrium.pareto_exponent
        return f"Pareto exponent {exponent:.2f}" if math.isfinite(exponent) else "no Pareto tail"

    richest = shares.set_index("top").loc[0.01]
    parts = [
        f"{percent(richest[k])} of wealth at the {k} ({tail(e)})" for k, e in equilibria.items()
    ]
    return f"The richest 1% hold {in_words(parts)}."


def limits(subject: str, equilibrium: Equilibrium, at_bounds: Sequence[str]) -> str:
    sentence = f"At the {subject}, {REGIMES[equilibrium.regime]}."
    if not at_bounds:
        return sentence
    held = [f"the {name} tax at {percent(getattr(equilibrium.taxes, name))}" for name in at_bounds]
    return f"{sentence} The bounds hold {in_words(held)}; `optimize.bounds` can widen them."


def support(path: Transition, reform: Equilibrium) -> str:
    shares = path.support
    return (
        f"Counting the transition, {percent(shares.all)} of those alive in the first year are "
        f"better off: {percent(shares.workers)} of workers and {percent(shares.entrepreneurs)} of "
        f"entrepreneurs. Revenue that year is {number(path.revenue[1].sum())} goods a person, "
        f"against {number(reform.revenue)} in the long run."
    )


def sweep(frame: pd.DataFrame, subject: str) -> str:
    """`frame` holds one parameter, in order of its values."""
    first, last = frame.iloc[0], frame.iloc[-1]

    def move(what: str, column: str, decimals: int) -> str:
        start, end = percent(first[column], decimals), percent(last[column], decimals)
        return f"{what} goes from {start} to {end}"

    if subject == "optimum":
        levied = [name for name in TAX_NAMES if frame[f"{name}_tax"].any()]
        moves = [move(f"the best {name} tax", f"{name}_tax", 1) for name in levied]
    else:
        moves = [move("the interest rate", "interest", 2)]
    if subject != "baseline":
        moves.append(move("the gain", "welfare_gain", 2))
    name = PARAMETERS[first.parameter]
    return f"As {name} goes from {number(first.value)} to {number(last.value)}, {in_words(moves)}."


def exponents(frame: pd.DataFrame, label: str) -> str:
    frame = frame if frame.at_bound.all() else frame[~frame.at_bound]
    low, high = (frame.loc[i] for i in frame.pareto_exponent.agg(["idxmin", "idxmax"]))
    if len(frame) == 1:
        return f"The top shares in {label} imply a Pareto exponent of {low.pareto_exponent:.2f}."
    return (
        f"The top shares in {label} imply a Pareto exponent between {low.pareto_exponent:.2f} "
        f"(in {low.year}) and {high.pareto_exponent:.2f} (in {high.year}), over {len(frame)} years."
    )
