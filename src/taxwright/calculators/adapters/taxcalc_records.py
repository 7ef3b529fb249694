"""Tax units for Tax-Calculator: its own CPS file, or the user's in its variable names."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from taxwright.calculators.adapters.calculator import STUDY_COLUMNS, Package
from taxwright.calculators.cache import Arrays
from taxwright.core.arguments import refuse_rows
from taxwright.core.errors import InputError, did_you_mean, listing

REQUIRED = ("RECID", "MARS", "e00200p")
JOINT = 2
STATUSES = np.array(["single", "joint", "separate", "head of household", "widowed"])
WORKING_AGES = (18, 64)
# Cash income other than wages and means-tested benefits.
OTHER_INCOME = (
    "e00300", "e00400", "e00600", "e00700", "e00800", "e00900", "e01100", "e01200", "e01400",
    "e01500", "e02000", "e02100", "e02300", "e02400", "p22250", "p23250",
)  # fmt: skip
# The column that holds each record's random number for the take-up of credits.
URN = "credit_claim_urn"
# Tax-Calculator's own allowance for rounding, where a couple's amounts must add up.
CENTS = 0.020001
OWN_COLUMNS = (*STUDY_COLUMNS, *(f"partner_{name}" for name in STUDY_COLUMNS[2:]))


@cache
def variables(package: Package) -> Any:
    """An empty `Records`, which knows the variables that may be given."""
    return package.load().Records()


def taxcalc_columns(package: Package) -> set[str]:
    """The names that a column of tax units may have."""
    return {*variables(package).USABLE_READ_VARS, *OWN_COLUMNS}


@lru_cache(maxsize=1)
def cps_records(package: Package, year: int) -> Arrays:
    """The CPS file, grown to `year`. It comes in `RECID` order."""
    return _columns(package.load().Records.cps_constructor(), year)


def own_records(package: Package, table: pd.DataFrame, start: int, year: int) -> Arrays:
    """The user's records, in the money of `start`, grown by Tax-Calculator's factors to `year`."""
    taxcalc = package.load()
    given = _validated(package, table)
    # Tax-Calculator hands out its take-up numbers by row.
    order = np.argsort(given["RECID"].to_numpy())
    weight = given["s006"].to_numpy()[order]
    weights = pd.DataFrame({f"WT{each}": weight for each in range(start, year + 1)})
    try:
        ordered = given.iloc[order].reset_index(drop=True)
        records = taxcalc.Records(ordered, start, taxcalc.GrowFactors(), weights, weights_scale=1.0)
    except ValueError as error:
        problem = f"taxcalc refuses the records: {error}"
        raise InputError(problem, place="households", fix="Correct those columns") from error
    return {name: values[np.argsort(order)] for name, values in _columns(records, year).items()}


def unused_columns(package: Package, table: pd.DataFrame, own: tuple[str, ...]) -> tuple[str, ...]:
    """A warning about columns that neither package reads, since a misspelt one counts as zero."""
    known = variables(package).USABLE_READ_VARS
    unused = [name for name in table if name not in known and name not in (*OWN_COLUMNS, *own)]
    if not unused:
        return ()
    nearest = did_you_mean(unused[0], sorted(known))
    return (
        f"Tax-Calculator reads no column named {listing(unused)}, and takes any variable that is "
        f"not given as zero. {nearest}".rstrip(),
    )


def earners(records: Arrays) -> Arrays:
    """The study's columns. A `group` counts filing statuses, each without and with children."""

    def column(name: str) -> np.ndarray:
        return records.get(name, np.zeros_like(records["MARS"]))

    def of_working_age(name: str) -> np.ndarray:
        age = column(name)  # zero is an unknown age
        return (age == 0) | ((WORKING_AGES[0] <= age) & (age <= WORKING_AGES[1]))

    joint = records["MARS"] == JOINT
    ages = np.array([column("age_head"), column("age_spouse") * joint])
    young_filers = ((ages > 0) & (ages < WORKING_AGES[0])).sum(axis=0)
    children = (column("nu18") > young_filers) | (column("n24") > 0) | (column("EIC") > 0)
    return {
        "id": column("RECID"),
        "earnings": column("e00200p").astype(float),
        "partner_earnings": np.where(joint, column("e00200s"), np.nan),
        "other_income": np.sum([column(name) for name in OTHER_INCOME], axis=0, dtype=float),
        "weight": column("s006").astype(float),
        "size": np.maximum(column("XTOT"), 1 + joint),
        "group": (2 * (records["MARS"] - 1) + children).astype(np.int8),
        "can_work": of_working_age("age_head"),
        "partner_can_work": of_working_age("age_spouse") & joint,
    }


def group_names(groups: np.ndarray) -> pd.Categorical:
    names = [f"{status}, {kind} children" for status in STATUSES for kind in ("no", "with")]
    return pd.Categorical.from_codes(groups, names).remove_unused_categories()


def _columns(records: Any, year: int) -> Arrays:
    while records.current_year < year:
        records.increment_year()
    names = [*sorted(records.USABLE_READ_VARS), URN]
    found = {name: np.asarray(getattr(records, name)) for name in names if hasattr(records, name)}
    return {name: values for name, values in found.items() if values.any() or name in REQUIRED}


def _validated(package: Package, table: pd.DataFrame) -> pd.DataFrame:
    """The columns that Tax-Calculator reads. Its own checks name no rows, so these come first."""
    for name in REQUIRED:
        if name not in table:
            fix = f"Records for taxcalc need {listing(REQUIRED)}, under those names"
            if name == "e00200p":
                fix += "; split wages into the taxpayer's e00200p and the spouse's e00200s"
            raise InputError(f"there is no column '{name}'", place="households", fix=fix)
    known = variables(package)
    written = table[[name for name in table if name in known.USABLE_READ_VARS]]
    given = written.apply(pd.to_numeric, errors="coerce").astype(float)
    for name, values in given.items():
        text = values.isna() & written[name].notna()
        refuse_rows(text.to_numpy(), name, "it is not a number", "Correct it")
        refuse_rows(~np.isfinite(values.to_numpy()), name, "a value is missing", "Write 0 for none")
        if name in known.INTEGER_READ_VARS:
            unfit = (values % 1 != 0) | (values.abs() > np.iinfo(np.int32).max)
            fix = "Give a whole number of nine digits at most"
            refuse_rows(unfit.to_numpy(), name, "taxcalc cannot hold this value", fix)

    def refuse(mask: pd.Series, name: str, problem: str, fix: str) -> None:
        refuse_rows(mask.to_numpy(), name, problem, fix)

    refuse(given["RECID"].duplicated(keep=False), "RECID", "an id repeats", "Give each its own")
    fix = "Give " + listing(f"{code} for {name}" for code, name in enumerate(STATUSES, start=1))
    refuse(~given["MARS"].between(1, len(STATUSES)), "MARS", "that is no filing status", fix)
    if "EIC" in given:
        refuse(~given["EIC"].between(0, 3), "EIC", "it is out of range", "Count 3 children at most")
    zero = pd.Series(0.0, given.index)
    for total in ("e00200", "e00900", "e02100"):
        own, spouse = given.get(f"{total}p", zero), given.get(f"{total}s", zero)
        fix = "Only a joint return, with MARS = 2, has a spouse's income"
        refuse((given["MARS"] != JOINT) & (spouse != 0), f"{total}s", "it is not zero", fix)
        apart = (given.get(total, own + spouse) - own - spouse).abs() > CENTS
        refuse(apart, total, f"it is not {total}p plus {total}s", "Give each spouse's part")
        given[total] = own + spouse
    for name in ("e00200p", "e00200s", "s006"):
        refuse(given.get(name, zero) < 0, name, "it is negative", "Correct it")
    if "s006" not in given:
        given["s006"] = 1.0
    return given
