"""Those who do not work: what they would earn, and how many like them do work."""

from copy import copy

import numpy as np

from taxwright.core.arguments import as_floats, refuse_rows
from taxwright.core.arrays import Floats, Mask
from taxwright.core.statistics import quantiles
from taxwright.reform.households import Earners, Households
from taxwright.reform.simulation import keyed_uniform
from taxwright.reform.supply import Supply

# Only someone with no weight can be out of work where all work, and their odds must be finite.
MOST_EMPLOYMENT = 1 - 1e-12


def supplies(households: Households, supply: Supply) -> list[tuple[Earners, Supply]]:
    """The first earners and any partners, each with their own supply."""
    return [(each, supply.of_partners() if each.prefix else supply) for each in households.earners]


def may_enter(earners: Earners, supply: Supply) -> Mask:
    """The non-workers who can work and have a participation elasticity."""
    given = 0.0 if supply.participation_elasticity is None else supply.participation_elasticity
    elastic = as_floats(given, "supply.participation_elasticity", len(earners.key)) > 0
    return earners.could_start_work & (elastic | bool(supply.participation_elasticity_se))


def with_potential_earnings(households: Households, supply: Supply, seed: int) -> Households:
    """Fill in what is missing with draws from the workers of the same group and role.

    A draw depends on the seed and the household's key, and not on its row.
    """
    filled = copy(households)
    for earners, own in supplies(households, supply):
        name, potential = f"{earners.prefix}potential_earnings", earners.potential.copy()
        missing = may_enter(earners, own) & np.isnan(potential)
        for index in np.unique(households.group_index[missing]):
            in_group, group = households.group_index == index, households.groups[index]
            workers, rows = in_group & earners.works & (households.weight > 0), in_group & missing
            where = "" if group is None else f" in the group '{group}'"
            refuse_rows(
                rows & ~workers.any(),
                name,
                f"there are no {'working partners' if earners.prefix else 'workers'}{where} to "
                "draw potential earnings from",
                f"Give {name}, merge the group with another, or set {earners.prefix}can_work to 0",
            )
            draws = keyed_uniform(seed, earners.key[rows])
            potential[rows] = quantiles(
                earners.earnings[workers], households.weight[workers], draws
            )
        setattr(filled, name, potential)
    return filled


def employment_odds(households: Households, earners: Earners) -> Floats:
    """E/(1 − E), where E is the employment rate among those in each one's group who can work."""
    if households.drawn_from:
        everyone, rows = households.drawn_from
        return employment_odds(everyone, everyone.earners[1 if earners.prefix else 0])[rows]
    able = households.weight * earners.can_work
    working, all_able = (
        np.bincount(households.group_index, w) for w in (able * earners.works, able)
    )
    rate = np.minimum(working / np.where(all_able > 0, all_able, 1.0), MOST_EMPLOYMENT)
    return (rate / (1 - rate))[households.group_index]
