"""From the keys and files of a `sales` scenario to a validated case."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, check_limit
from taxwright.core.formatting import number, percent
from taxwright.readers import Column, TableSource
from taxwright.sales import INCOME_RANGE, Economy, Goods, Regime, regimes_of
from taxwright.sales.calibration import GoodsFit
from taxwright.sales.parametric import share_below_minimum
from taxwright.search.store import BYTES_A_PAIR, check_store
from taxwright.studies.inputs import Inputs
from taxwright.studies.sales.calibration import IncomeCalibration, fit_spending, read_distribution
from taxwright.studies.sales.goods import TaxBase, exempt_goods, read_goods
from taxwright.studies.sales.households import read_households
from taxwright.studies.sales.keys import HIGHEST_RATE, RATE_FIX, SalesKeys
from taxwright.studies.sales.store_model import model_of
from taxwright.studies.sales.variants import read_variants, reweighted

PAPER_TARGETS = [5_000.0, 10_000.0, 15_000.0]
TARGET_SHARES = (0.05, 0.10, 0.15)
MAX_PAIRS = 2e12
LABEL_HEADERS = ("name", "label", "scenario", "proposal", "reform", "id", "regime")


@dataclass(frozen=True)
class GivenPolicies:
    """The user's rows as they will be written back, and their rates in the order of the goods."""

    frame: pd.DataFrame
    labels: list[str]
    rates: Floats


@dataclass(frozen=True)
class Case:
    keys: SalesKeys
    economy: Economy
    household_count: int
    base: TaxBase
    exempt: Mask
    regimes: list[Regime]
    targets: list[float]
    given: GivenPolicies | None
    income_fit: IncomeCalibration | None
    goods_fit: GoodsFit | None
    variants: dict[str, Economy]
    store: Path | None


def prepare(keys: SalesKeys, inputs: Inputs) -> Case:
    people, count = read_households(keys, inputs)
    even, income_fit = keys.households is None, None
    if keys.income:
        income_fit = read_distribution(keys.income, inputs, "income")
        people = reweighted(people, income_fit.distribution, even, inputs, "income")
    goods_fit = fit_spending(keys.spending, keys.items, inputs) if keys.spending else None
    base = read_goods(keys, inputs, people, goods_fit)
    cutoffs = keys.goods_cutoff, keys.utility_cutoff
    economy = Economy(base.goods, people, keys.inequality_aversion, *cutoffs)
    exempt = exempt_goods(base, keys.exempt)
    groups = [group or position for position, group in enumerate(base.group)]
    regimes = regimes_of(groups, base.min_rate, base.max_rate, exempt)
    given = None if keys.policies is None else _read_policies(keys.policies, inputs, base.goods)
    effort = keys.search.effort
    policies = sum(effort.sizes(effort.rounds)) + (len(given.rates) if given else 0)
    fix = "Ask for fewer policies, or pool similar households"
    pairs = policies * len(people.income)
    check_limit("household-policy pairs", pairs, MAX_PAIRS, place="key search", fix=fix)
    _doubt_units(economy, keys.revenue or [], inputs)
    return Case(
        keys=keys,
        economy=economy,
        household_count=count,
        base=base,
        exempt=exempt,
        regimes=regimes,
        targets=_targets(keys, economy),
        given=given,
        income_fit=income_fit,
        goods_fit=goods_fit,
        variants=read_variants(keys.compare, economy, even, inputs),
        store=None if keys.store is None else _store_folder(keys.store, economy, pairs, inputs),
    )


def _store_folder(name: str, economy: Economy, pairs: int, inputs: Inputs) -> Path:
    folder = inputs.path(name)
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
            f"The largest revenue target, {number(largest)}, is tiny beside the mean income of"
            f" {number(income)}. Targets are money per household, not shares of income."
        )
    cost = economy.goods.minimum.sum()
    below = share_below_minimum(economy, np.zeros((1, len(economy.goods.names))))[0]
    if below > 0.5:
        inputs.warn(
            f"Even untaxed, the minimum basket ({number(cost)}) costs more than"
            f" {percent(below, 0)} of households have. Check that incomes and minimums are in the"
            " same unit of money and cover the same period."
        )


def _read_policies(source: TableSource, inputs: Inputs, goods: Goods) -> GivenPolicies:
    """A column per good, headed NAME or rate_NAME, so that a result's table can be read back."""
    columns = [Column(name, "rate", aliases=(f"rate_{name}",)) for name in goods.names]
    taken = {name.casefold() for name in goods.names}
    headers = [header for header in ("policy", *LABEL_HEADERS) if header not in taken]
    label = Column(headers[0], "text", required=False, aliases=headers[1:], blank_ok=True)
    table = inputs.table("policies", source, [*columns, label])
    for name in goods.names:
        outside = (table.frame[name] <= -1) | (table.frame[name] > HIGHEST_RATE)
        table.refuse(outside, name, "the rate is out of range", RATE_FIX)
    given = table.frame.get(label.name, [""] * len(table.frame))
    labels = [text or f"policy {row}" for row, text in enumerate(given, start=1)]
    order = [name for name in (label.name, *goods.names) if name in table.frame]
    frame = table.frame[order].rename(columns=table.headers)
    rates = np.array(table.frame[list(goods.names)], dtype=float, order="C")
    return GivenPolicies(frame, labels, rates)
