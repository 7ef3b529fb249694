"""Who gains and who loses, as every study of a reform tells it: by decile, by group, in words.

`columns` hold an amount for each household.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats, Indices
from taxwright.core.distribution import Gini, Poverty, costs_nothing, mvpf
from taxwright.core.formatting import money, percent
from taxwright.core.statistics import decile_means
from taxwright.report import Axis, Bars, Chart, Layer, Panel

# A gain is not shown as a share of a base under this fraction of the mean base: 2,000% of next
# to nothing misleads.
LEAST_BASE = 0.01


def by_decile(
    rank_by: Floats, weight: Floats, columns: Mapping[str, Floats], size: Floats | None = None
) -> pd.DataFrame:
    """Means per household in each tenth of households or, with a `size`, of persons.

    Tenths of persons hold unequal shares of the households, which the column `share` then gives.
    """
    if size is None:
        means = decile_means(rank_by, weight, columns)
    else:
        per_person = {
            "share": 1 / size,
            **{name: values / size for name, values in columns.items()},
        }
        means = decile_means(rank_by, weight * size, per_person)
        households = means.pop("share")
        means = {name: values / households for name, values in means.items()}
        means = {"share": households / households.sum(), **means}
    _clip_shares(means)
    return pd.DataFrame({"decile": np.arange(1, 11), **means})


def by_group(
    groups: Sequence[str | None], index: Indices, weight: Floats, columns: Mapping[str, Floats]
) -> pd.DataFrame:
    """Means per household in each group that has any weight. `index` is each household's group."""
    share = weight / weight.sum()
    mass = np.bincount(index, share, len(groups))
    held = mass > 0
    means = {
        name: np.bincount(index, share * values, len(groups))[held] / mass[held]
        for name, values in columns.items()
    }
    _clip_shares(means)
    return pd.DataFrame({"group": np.array(groups)[held], "share": mass[held], **means})


def _clip_shares(means: dict[str, Floats]) -> None:
    """Rounding, or an estimate from a sample, can put a share a little out of range."""
    for name in {"winners", "losers"} & set(means):
        means[name] = np.clip(means[name], 0, 1)


def share_of(frame: pd.DataFrame, gain: str, base: str) -> Floats:
    """One column of a breakdown over another, and blank where that base is next to nothing."""
    bases = frame[base].to_numpy()
    typical = np.average(np.abs(bases), weights=frame.get("share"))
    return frame[gain].to_numpy() / np.where(bases > LEAST_BASE * typical, bases, np.nan)


def winners_chart(deciles: pd.DataFrame, decile_label: str, caption: str = "") -> Chart:
    """The shares that win and lose, from the columns of `winners_and_losers` by decile."""
    names = deciles["decile"]
    unchanged = (1 - deciles["winners"] - deciles["losers"]).clip(lower=0)
    layers: list[Layer] = [
        Bars(names, deciles["winners"], "Win", color=0),
        Bars(names, unchanged, "Neither", color=-1),
        Bars(names, deciles["losers"], "Lose", color=1),
    ]
    panel = Panel(Axis(decile_label), Axis("Share of households", "percent"), layers, stacked=True)
    return Chart("winners", "Winners and losers by decile", [panel], caption)


def change(
    amount: float,
    up: str = "rises by",
    down: str = "falls by",
    write: Callable[[float], str] = money,
) -> str:
    return f"{up if amount > 0 else down} {write(abs(amount))}" if amount else "does not change"


def from_to(old: str, new: str) -> str:
    """What a figure does, told by its written values so that an unseen change is none."""
    return f"stays at {old}" if new == old else f"goes from {old} to {new}"


def _moves(old: str, static: str, new: str) -> str:
    text = from_to(old, new)
    return text if static == new else f"{text} ({static} before responses)"


def poverty_finding(poverty: Poverty, gini: Gini, measure: str = "income") -> str:
    """Poverty and inequality in one sentence."""
    rates = map(percent, (poverty.old, poverty.static, poverty.new))
    text = f"Poverty, under a fixed line of {money(poverty.line)} in equivalised {measure}, "
    text += _moves(*rates)
    if None in (gini.old, gini.static, gini.new):
        return f"{text}. There is no Gini coefficient, as mean income is not positive."
    written = (f"{value:.3f}" for value in (gini.old, gini.static, gini.new))
    return f"{text}, and the Gini coefficient {_moves(*written)}."


def mvpf_finding(weight: Floats, gain: Floats, revenue_change: Floats) -> str:
    """The marginal value of public funds, or why there is none."""
    value, name = mvpf(weight, gain, revenue_change), "marginal value of public funds"
    if costs_nothing(weight, gain, revenue_change):
        return f"The net cost is about zero, so there is no {name}."
    if value is None:
        return f"Households gain and the reform pays for itself, so its {name} is infinite."
    if value < 0:
        return f"Households lose and revenue falls too, so the {name} is negative: {value:.2f}."
    one, worth = money(1), money(value, 2, lambda amount, places: f"{amount:.{places}f}")
    one = "unit" if one == "1" else one
    if weight @ revenue_change < 0:
        return f"Each {one} of net cost is worth {worth} to households (the {name})."
    return f"Each {one} of revenue raised costs households {worth} (the {name})."
