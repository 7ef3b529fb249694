"""Reforms laid over current law by the `taxcalc` package itself."""

import json
import re
from functools import lru_cache
from typing import Any

import numpy as np

from taxwright.core.errors import listing, suggestion
from taxwright.readers.schedules.request import Request
from taxwright.readers.text import quote

Document = dict[str, Any]

STATUSES = ["single", "mjoint", "mseparate", "headhh", "widow"]
RATES = [f"II_rt{number}" for number in range(1, 9)]
BOUNDS = [f"II_brk{number}" for number in range(1, 8)]
NEEDED = [*RATES, *BOUNDS, "STD"]
INDEXING = "parameter_indexing_CPI_offset"
# taxcalc rounds indexed amounts to cents each year, so a recomputed one moves by a few.
_ROUNDING = 0.5


def require_package(request: Request, need: str) -> None:
    try:
        import taxcalc  # noqa: F401
    except ImportError:
        fix = "Run `pip install taxcalc`, or start from a law file that has the year as `baseline`"
        raise request.error(f"{need}, which takes the `taxcalc` package", fix) from None


def inflation() -> dict[int, float]:
    law = _reformed("[]")
    return dict(enumerate(map(float, law.inflation_rates()), start=law.start_year))


def is_current_law(document: Document) -> bool:
    """Whether a law file gives the brackets and deduction that the installed package does."""
    try:
        from taxcalc import Policy
    except ImportError:
        return False
    with open(f"{Policy.DEFAULTS_FILE_PATH}/{Policy.DEFAULTS_FILE_NAME}", encoding="utf-8") as file:
        own = json.load(file)
    return all(document.get(name) == own[name] for name in (*NEEDED, INDEXING))


def is_read(key: str) -> bool:
    return key.removesuffix("-indexed") in (*NEEDED, INDEXING)


def first_year(changes: Any) -> int:
    """Of one parameter's changes, in either form; 0 for a change that names no year."""
    try:
        years = changes if isinstance(changes, dict) else [entry["year"] for entry in changes]
        return min(map(int, years))
    except (ArithmeticError, KeyError, TypeError, ValueError):
        return 0


def refuse_unknown(reform: Document, known: list[str], source: str, request: Request) -> None:
    for name in (key.removesuffix("-indexed") for key in reform):
        if name not in known:
            problem = f"{quote(name)} is not a parameter of {source}"
            raise request.error(problem, suggestion(name, known))


def from_package(
    files: list[Document], status: str, year: int, request: Request
) -> dict[str, float]:
    require_package(request, "a reform lists only its changes to current law")
    import taxcalc

    law, release = _reformed("[]"), f"taxcalc {taxcalc.__version__}"
    request.choose_year(range(law.start_year, law.end_year + 1))
    for reform in files:
        refuse_unknown(reform, list(law.keys()), release, request)
    read = [{key: reform[key] for key in reform if is_read(key)} for reform in files]
    read = [reform for reform in read if reform]
    try:
        policy = _reformed(json.dumps(read))
    except Exception as error:  # Its checks raise several kinds.
        reason = " ".join(re.sub(r'[{}\[\]"]|\\n', " ", str(error)).split())[:300]
        raise request.error(f"`taxcalc` refuses the reform ({reason})", "Correct it") from None
    request.notes.append(f"The reform was laid over current law by {release}.")
    for at, reform in enumerate(read):
        if set(reform) - set(NEEDED):
            before, after = (_reformed(json.dumps(read[:count])) for count in (at, at + 1))
            _doubt_side_effects(reform, before, after, year, request)
    return {name: _value(policy, name, status, year) for name in NEEDED}


def _value(policy: Any, name: str, status: str, year: int) -> float:
    values = policy.to_array(name, year=year).ravel()
    return float(values[0 if name in RATES else STATUSES.index(status)])


def _doubt_side_effects(
    reform: Document, before: Any, after: Any, year: int, request: Request
) -> None:
    """With a new price index, taxcalc also recomputes amounts of years before the change."""
    changed: dict[str, int] = {}
    for name in NEEDED:
        starts = [first_year(reform[key]) for key in (name, f"{name}-indexed") if key in reform]
        starts += [first_year(reform[INDEXING]) + 1] if INDEXING in reform else []
        earlier = list(range(before.start_year, min([*starts, year + 1])))
        if earlier:
            old, new = (law.to_array(name, year=earlier) for law in (before, after))
            moved = ~np.isclose(old, new, rtol=1e-9, atol=_ROUNDING * (name not in RATES))
            if moved.any():
                changed[name] = earlier[np.nonzero(moved)[0][0]]
    if changed:
        name, when = list(changed.items())[-1]
        old, new = (_value(law, name, "mjoint", when) for law in (before, after))
        request.warn(
            f"taxcalc changes {listing(changed)} before the reform's first year for them: on joint "
            f"returns in {when}, {name} goes from {old:,.10g} to {new:,.10g}. To keep them, list "
            f"them in the reform with their values for {when}."
        )


@lru_cache(maxsize=6)
def _reformed(reforms: str) -> Any:
    """Kept, because a study asks once for each filing status and each answer takes seconds."""
    import taxcalc

    policy = taxcalc.Policy()
    for reform in json.loads(reforms, object_hook=_with_whole_years):
        by_year = {name: changes for name, changes in reform.items() if isinstance(changes, dict)}
        if by_year:
            dated = {n: {int(year): v for year, v in by_year[n].items()} for n in by_year}
            policy.implement_reform(dated, print_warnings=False)
        if listed := {name: reform[name] for name in reform if name not in by_year}:
            policy.adjust(listed, print_warnings=False)
    return policy


def _with_whole_years(entry: Document) -> Document:
    return entry | {"year": int(entry["year"])} if "year" in entry else entry
