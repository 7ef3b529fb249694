"""From the keys and files of a `sales` scenario to a validated case."""

from pathlib import Path

import numpy as np

from taxwright.core.errors import InputError, check_limit
from taxwright.core.formatting import money, number, percent
from taxwright.sales import INCOME_RANGE, Economy
from taxwright.sales.parametric import share_below_minimum
from taxwright.search.store import BYTES_A_PAIR, check_store
from taxwright.studies.inputs import Inputs
from taxwright.studies.sales.baskets import BasketCase, prepare_baskets
from taxwright.studies.sales.calibration import fit_spending, read_distribution
from taxwright.studies.sales.case import ParametricCase, read_policies
from taxwright.studies.sales.goods import exempt_goods, read_goods
from taxwright.studies.sales.households import read_households
from taxwright.studies.sales.keys import SalesKeys
from taxwright.studies.sales.store_model import model_of
from taxwright.studies.sales.variants import read_variants, reweighted

PAPER_TARGETS = [5_000.0, 10_000.0, 15_000.0]
TARGET_SHARES = (0.05, 0.10, 0.15)
MAX_PAIRS = 2e12


def prepare(keys: SalesKeys, inputs: Inputs) -> ParametricCase | BasketCase:
    if keys.baskets is not None:
        return prepare_baskets(keys, inputs)
    people, count = read_households(keys, inputs)
    even, income_fit = keys.households is None, None
    if keys.income:
        income_fit = read_distribution(keys.income, inputs, "income")
        people = reweighted(people, income_fit.distribution, even, inputs, "income")
    goods_fit = fit_spending(keys.spending, keys.items, inputs) if keys.spending else None
    goods, base = read_goods(keys, inputs, people, goods_fit)
    cutoffs = keys.goods_cutoff, keys.utility_cutoff
    economy = Economy(goods, people, keys.inequality_aversion, *cutoffs)
    exempt = exempt_goods(base, keys.exempt)
    given = None if keys.policies is None else read_policies(keys.policies, inputs, base.names)
    effort = keys.search.effort
    policies = effort.total + (len(given.rates) if given else 0)
    fix = "Ask for fewer policies, or pool similar households"
    pairs = policies * len(people.income)
    check_limit("household-policy pairs", pairs, MAX_PAIRS, place="key search", fix=fix)
    _doubt_units(economy, keys.revenue or [], inputs)
    return ParametricCase(
        keys=keys,
        economy=economy,
        household_count=count,
        base=base,
        exempt=exempt,
        regimes=base.regimes(exempt),
        targets=_targets(keys, economy),
        given=given,
        income_fit=income_fit,
        goods_fit=goods_fit,
        variants=read_variants(keys.compare, economy, even, inputs),
        store=None if keys.store is None else _store_folder(keys.store, economy, pairs, inputs),
    )


def _store_folder(name: str, economy: Economy, pairs: int, inputs: Inputs) -> Path | None:
    folder = inputs.path("store", name)
    if folder is None:
        return None
    try:
        held = check_store(folder, model_of(economy))
    except InputError as error:
        if "preference" not in error.problem:
            raise
        fix = (
            "Name a new folder for the store. Preferences made from shares move with the mean"
            " elasticity; to hold them fixed, give the earlier result's tables/goods.csv as `goods`"
        )
        raise InputError(error.problem, place=error.place, fix=fix) from None
    size = f"The search adds at most {number(pairs * BYTES_A_PAIR / 1e9, 2)} GB."
    inputs.note(
        "store", f"Responses go to {'the store in' if held else 'a new store,'} {folder}. {size}"
    )
    return folder


def _targets(keys: SalesKeys, economy: Economy) -> list[float]:
    if keys.revenue is not None:
        return keys.revenue
    if keys.households is None and (keys.income is None or keys.income.range == INCOME_RANGE):
        return PAPER_TARGETS
    return [float(f"{share * economy.households.mean_income:.2g}") for share in TARGET_SHARES]


def _doubt_units(economy: Economy, targets: list[float], inputs: Inputs) -> None:
    largest, income = max(targets, default=0), economy.households.mean_income
    if 0 < largest < 1e-3 * income:
        inputs.warn(
            f"The largest revenue target, {money(largest)}, is tiny beside the mean income of"
            f" {money(income)}. Targets are money per household, not shares of income."
        )
    cost = economy.goods.minimum.sum()
    below = share_below_minimum(economy, np.zeros((1, len(economy.goods.names))))[0]
    if below > 0.5:
        inputs.warn(
            f"Even untaxed, the minimum basket ({money(cost)}) costs more than"
            f" {percent(below, 0)} of households have. Check that incomes and minimums are in the"
            " same unit of money and cover the same period."
        )
