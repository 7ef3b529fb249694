"""From the keys and files of a scenario with `baskets` to a validated case."""

import re
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import numpy as np

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, check_limit
from taxwright.core.formatting import counted, in_words, money, percent
from taxwright.readers import Column, Table, TableSource, name_rows, parse_number, quote
from taxwright.sales import MAX_MONEY, RATES, Baskets, amount_of, default_max_rate, transfer_bounds
from taxwright.sales.baskets import short_of_committed
from taxwright.studies.inputs import Inputs
from taxwright.studies.sales.baskets.survey import read_spending
from taxwright.studies.sales.case import Case, GivenPolicies, read_policies
from taxwright.studies.sales.goods import LIMITS, NAME, TaxBase, exempt_goods, names_in, with_bounds
from taxwright.studies.sales.keys import RATE_FIX, SalesKeys

GOODS = (
    NAME,
    Column("current_rate", "rate", aliases=("rate", "vat", "vat rate", "tax rate")),
    Column("committed", required=False, blank_ok=True, minimum=0),
    *LIMITS,
)
TRANSFER = Column("transfer", "text", required=False, blank_ok=True)
TRANSFER_FIX = 'Give an amount of zero or more, "balance", or a blank for the scenario\'s transfer'
# Each given policy sorts the households for poverty and the Gini.
MAX_GIVEN_PAIRS = 5e8
MAX_SEARCH_PAIRS = 2e11
NO_GROUP = "(none)"


@dataclass(frozen=True)
class BasketCase(Case):
    """`survey` has the rows' numbers and any ids. `units` says who gets a transfer.

    Each given policy has its amount in `transfers`, and in `balanced` whether that is a balance.
    """

    economy: Baskets
    survey: Table
    units: Floats
    transfers: Floats
    balanced: list[bool]

    @property
    def weighted(self) -> bool:
        return "weight" in self.survey.headers

    def rows(self, chosen: Mask) -> str:
        """Some households, by their rows in the user's table."""
        return f"{self.survey.label}, {name_rows(self.survey.frame.index.to_numpy()[chosen])}"


def prepare_baskets(keys: SalesKeys, inputs: Inputs) -> BasketCase:
    assert keys.goods is not None
    assert keys.baskets is not None
    goods = inputs.table("goods", keys.goods, GOODS)
    survey, table = _read_baskets(keys, keys.baskets, goods, inputs)
    base = _tax_base(keys, goods, survey, inputs)
    exempt, targets = exempt_goods(base, keys.exempt), keys.revenue or [survey.revenue]
    pairs = keys.search.effort.total * len(survey.size)
    fix = "Ask for fewer policies, or take a sample"
    check_limit("household-policy pairs", pairs, MAX_SEARCH_PAIRS, place="key search", fix=fix)
    amounts = transfer_bounds(survey, keys.cash, base.max_rate.max(), min(targets))
    case = BasketCase(
        keys=keys,
        economy=survey,
        base=base,
        exempt=exempt,
        regimes=[regime.with_transfer(*amounts) for regime in base.regimes(exempt)],
        targets=targets,
        given=None,
        survey=replace(table, frame=table.frame.filter(["id"])),
        units=keys.cash.units(survey),
        transfers=np.empty(0),
        balanced=[],
    )
    _doubt_units(case, inputs)
    return case if keys.policies is None else _with_policies(case, keys.policies, inputs)


def _read_baskets(
    keys: SalesKeys, source: TableSource, goods: Table, inputs: Inputs
) -> tuple[Baskets, Table]:
    names, rates = names_in(goods), goods.frame["current_rate"].to_numpy()
    goods.refuse(~RATES.holds(rates), "current_rate", "the rate is out of range", RATE_FIX)
    committed = goods.frame.reindex(columns=["committed"]).fillna(0)["committed"].to_numpy()
    fix = 'Give a fraction under 1, such as 0.3 or "30%"'
    goods.refuse(committed >= 1, "committed", "the committed share is not under 1", fix)
    table, spending = read_spending(source, names, keys.items or {}, inputs)
    frame = table.frame
    if "id" in frame and (twice := frame["id"].duplicated() & (frame["id"] != "")).any():
        inputs.warn(
            f"In {table.label}, {name_rows(frame.index.to_numpy()[twice])}, the id has appeared"
            " before. Each row counts as a household of its own."
        )
    if "size" not in frame:
        inputs.note("baskets", "There is no size column, so every household is one person.")
    survey = Baskets(
        names,
        spending,
        rates,
        keys.elasticity[0],
        committed=committed,
        weight=frame.get("weight", 1),
        size=frame.get("size", 1),
        group=frame["group"].replace("", NO_GROUP).tolist() if "group" in frame else None,
        income=frame.get("income"),
        inequality_aversion=keys.inequality_aversion,
    )
    inputs.note(
        "baskets",
        f"Households spend {money(survey.mean(survey.total))} on the goods on average, of which"
        f" {money(survey.revenue)} is tax at today's rates.",
    )
    return survey, table


def _tax_base(keys: SalesKeys, goods: Table, survey: Baskets, inputs: Inputs) -> TaxBase:
    highest = default_max_rate(survey, keys.cash) if keys.max_rate is None else keys.max_rate
    if keys.min_rate > highest:
        problem = f"it is above today's highest rate, {percent(highest)}, which bounds a balance"
        raise InputError(problem, place="key min_rate", fix="Lower it, or give max_rate")
    base = with_bounds(TaxBase.of(survey.names, keys.min_rate, highest), goods)
    today, regime = survey.current_rate, base.regimes(np.zeros(len(base.names), bool))[0]
    if (barred := ~np.isclose(regime.rates(regime.nearest_policy(today)), today)).any():
        inputs.warn(
            "The bounds or groups rule out today's rate on"
            f" {in_words(compress(base.names, barred))}, so the best rates may be worse."
        )
    unbought = survey.weight @ survey.spending == 0
    if not unbought.any():
        return base
    inputs.warn(
        f"No household buys {in_words(compress(base.names, unbought))}, so no rate on it matters."
    )
    held = unbought & (np.array(base.group) == "")
    rate = np.clip(today, base.min_rate, base.max_rate)
    low, high = np.where(held, rate, [base.min_rate, base.max_rate])
    return replace(base, min_rate=low, max_rate=high)


def _doubt_units(case: BasketCase, inputs: Inputs) -> None:
    survey, amount = case.economy, case.keys.cash.amount
    spending, largest = survey.mean(survey.total), max(case.keys.revenue or [0])
    if 0 < largest < min(1e-3 * spending, survey.revenue / 10):
        inputs.warn(
            f"The largest revenue target, {money(largest)}, is tiny beside today's"
            f" {money(survey.revenue)}. Targets are money per household, not changes or shares."
        )
    if not isinstance(amount, str) and amount > spending:
        inputs.warn(
            f"The transfer, {money(amount)}, is more than the mean spending of {money(spending)}."
            " Check that the two cover the same period."
        )


def _with_policies(case: BasketCase, source: TableSource, inputs: Inputs) -> BasketCase:
    survey, (given, asked) = case.economy, _read_transfers(case, source, inputs)
    pairs, fix = len(asked) * len(survey.size), "Give fewer, or score them with sales.evaluate"
    check_limit("household-policy pairs", pairs, MAX_GIVEN_PAIRS, place="key policies", fix=fix)
    transfers = np.empty(len(asked))
    for row, (label, rates) in enumerate(zip(given.labels, given.rates, strict=True)):
        cash = replace(case.keys.cash, amount=asked[row])
        transfers[row] = amount_of(survey, rates, cash, case.units, case.targets[0])
        if (unable := short_of_committed(survey, rates, transfers[row] * case.units)).any():
            raise InputError(
                f"{counted(unable.sum(), 'household')} cannot pay for committed spending under the"
                f" policy {quote(label)}",
                place=case.rows(unable),
                fix="Lower its rates or the goods' `committed`, or add a transfer",
            )
    return replace(case, given=given, transfers=transfers, balanced=[a == "balance" for a in asked])


def _read_transfers(
    case: BasketCase, source: TableSource, inputs: Inputs
) -> tuple[GivenPolicies, list[float | Literal["balance"]]]:
    """The policies, and each one's own transfer or else the scenario's."""
    names, default = case.base.names, case.keys.cash.amount
    if TRANSFER.name in map(str.casefold, names):
        given = read_policies(source, inputs, names)
        return given, [default] * len(given.labels)
    given = read_policies(source, inputs, names, TRANSFER)
    cells = [
        cell.casefold() for cell in given.table.frame.get("transfer", [""] * len(given.labels))
    ]
    balanced = np.array(cells) == "balance"
    if any(cells) and not balanced.any():  # the reader knows best how the file writes numbers
        given = read_policies(source, inputs, names, replace(TRANSFER, kind="number"))
        amounts = given.table.frame["transfer"].to_numpy()
    else:
        amounts = np.array([parse_number(cell, source.decimal) for cell in cells], dtype=float)
        unread = np.isnan(amounts) & ~balanced & (np.array(cells) != "")
        given.table.refuse(unread, "transfer", "this is not a transfer", TRANSFER_FIX)
        doubtful = [bool(re.fullmatch(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*", cell)) for cell in cells]
        fix = 'Give decimal = "." or decimal = "," beside `file`'
        if source.decimal is None and isinstance(source.file, str):
            given.table.refuse(doubtful, "transfer", "the amount can be read in two ways", fix)
    outside = (amounts < 0) | (amounts > MAX_MONEY)
    given.table.refuse(outside, "transfer", "the amount is out of range", TRANSFER_FIX)
    return given, [
        "balance" if balance else default if np.isnan(amount) else float(amount)
        for balance, amount in zip(balanced, amounts, strict=True)
    ]
