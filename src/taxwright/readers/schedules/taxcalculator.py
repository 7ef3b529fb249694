"""The ordinary brackets and standard deduction in Tax-Calculator's law and reform files."""

import hashlib
import json
import math
import re
from functools import lru_cache
from typing import Any

import numpy as np

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.files import locate, read_bytes
from taxwright.readers.formats import load_json
from taxwright.readers.limits import MAX_DOCUMENT_BYTES
from taxwright.readers.schedules.openfisca import from_upper_bounds
from taxwright.readers.schedules.request import Brackets, Request, spans
from taxwright.readers.text import decode, quote

Document = dict[str, Any]

_STATUSES = ["single", "mjoint", "mseparate", "headhh", "widow"]
_RATES = [f"II_rt{number}" for number in range(1, 9)]
_BOUNDS = [f"II_brk{number}" for number in range(1, 8)]
_NEEDED = [*_RATES, *_BOUNDS, "STD"]
_INDEXING = "parameter_indexing_CPI_offset"
_LEFT_OUT = (
    "Only the ordinary brackets and the standard deduction were read. Credits, payroll tax, the "
    "alternative minimum tax, exemptions, itemized deductions and capital-gains rates are left out."
)


def is_taxcalculator(document: Any) -> bool:
    if not isinstance(document, dict) or not document:
        return False
    parameters = _unwrap(document)
    return any(re.match(r"_?(II_|STD)", name) for name in parameters) or all(
        re.match(r"[A-Z]+\w*_", name) and isinstance(changes, dict)
        for name, changes in parameters.items()
    )


def _unwrap(document: Document) -> Document:
    return document["policy"] if isinstance(document.get("policy"), dict) else document


def _is_law(document: Document) -> bool:
    return any(isinstance(entry, dict) and "value" in entry for entry in document.values())


def read_taxcalculator(document: Document, text: str, request: Request) -> Brackets:
    if _is_law(document):
        request.refuse_keys(["baseline"], "this file holds the whole law")
    files = [*(_load(name, request) for name in request.source.baseline), _unwrap(document)]
    if request.year is None:
        raise request.error("Tax-Calculator's law changes by year", "Give `year`")
    status = _choose_status(request)
    if _is_law(files[0]):
        values = {name: _from_files(name, files, status, request.year, request) for name in _NEEDED}
    else:
        values = _from_package(files, status, request.year, request)
        declared = re.search(r"Reform_Baseline: *(\S+)", text)
        if declared and "current_law" not in declared[1] and not request.source.baseline:
            request.notes.append(
                f"The file was written against {quote(declared[1])}, which was not applied; "
                "name it as `baseline` to start from that law."
            )
    request.notes += [f"Took the year {request.year}.", _LEFT_OUT]
    uppers = [values[name] for name in _BOUNDS] + [math.inf]
    brackets = from_upper_bounds(uppers, [values[name] for name in _RATES], request)
    return brackets._replace(deduction=values["STD"])


def _load(name: str, request: Request) -> Document:
    content = read_bytes(locate(name, request.folder), name, MAX_DOCUMENT_BYTES)
    document = load_json(decode(content, name)[0], name)
    if not is_taxcalculator(document):
        raise InputError("this is not a Tax-Calculator file", place=name, fix="Check `baseline`")
    request.notes.append(
        f"Started from {quote(name)} (SHA-256 {hashlib.sha256(content).hexdigest()})."
    )
    return _unwrap(document)


def _choose_status(request: Request) -> str:
    by_code = {str(code): status for code, status in enumerate(_STATUSES, start=1)}
    coded = by_code.get(str(request.source.status or request.group))
    return coded or request.choose_status(_STATUSES)


def _from_files(
    name: str, files: list[Document], status: str, year: int, request: Request
) -> float:
    """A parameter under a law file and any reforms, each of which ends the entries after it."""
    entry = files[0].get(name)
    if entry is None and name in ("STD", "II_rt8", "II_brk7"):
        return {"STD": 0.0, "II_rt8": 1.0, "II_brk7": math.inf}[name]
    if not isinstance(entry, dict):
        raise request.error(f"there is no {name}", "Give the whole of policy_current_law.json")
    history = _by_year(entry.get("value"), status, request, name)
    for reform in files[1:]:
        if _INDEXING in reform or f"{name}-indexed" in reform:
            fix = "Leave the law file out of `baseline`, and `taxcalc` will resolve it"
            raise request.error("the reform changes how amounts are indexed", fix)
        if changes := _by_year(reform.get(name, []), status, request, name):
            history = {y: value for y, value in history.items() if y < min(changes)} | changes
    last = max((known for known in history if known <= year), default=None)
    if last is None:
        fix = f"It has {spans(history) or 'no years'}"
        raise request.error(f"{name} has no value for {status} in {year}", fix)
    value = history[last]
    if last < year and entry.get("indexed") is True and value < 1e90:
        need = f"{name} is last given for {last} and must be indexed to {year}"
        _require_package(request, need)
        inflation = _inflation()
        if not {last, year} <= inflation.keys():
            raise request.error(need, f"`taxcalc` has price indexes for {spans(inflation)}")
        for past in range(last, year):
            value = float(np.round(value * (1 + inflation[past]), 2))
        note = "Amounts past their last year in the file were indexed at `taxcalc`'s inflation."
        request.notes += [note] * (note not in request.notes)
    return value


def _by_year(entries: Any, status: str, request: Request, name: str) -> dict[int, float]:
    """From [{year, MARS, value}], or from {year: a value, or five in filing-status order}."""
    try:
        if isinstance(entries, dict):
            pairs = [
                (year, dict(zip(_STATUSES, v, strict=True))[status] if name not in _RATES else v)
                for year, v in entries.items()
            ]
        else:
            pairs = [(e["year"], e["value"]) for e in entries if e.get("MARS", status) == status]
        return {int(year): float(value) for year, value in pairs}
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        fix = "Give a rate as one number a year, and an amount as five, in filing-status order"
        raise request.error(
            "its values are not in Tax-Calculator's present form", fix, name
        ) from None


def _require_package(request: Request, need: str) -> None:
    try:
        import taxcalc  # noqa: F401
    except ImportError:
        fix = "Run `pip install taxcalc`, or start from a law file that has the year as `baseline`"
        raise request.error(f"{need}, which takes the `taxcalc` package", fix) from None


@lru_cache(maxsize=1)
def _current_law() -> Any:
    import taxcalc

    return taxcalc.Policy()


def _inflation() -> dict[int, float]:
    law = _current_law()
    return dict(enumerate(map(float, law.inflation_rates()), start=law.start_year))


def _from_package(
    files: list[Document], status: str, year: int, request: Request
) -> dict[str, float]:
    _require_package(request, "a reform lists only its changes to current law")
    import taxcalc

    law = _current_law()
    request.choose_year(range(law.start_year, law.end_year + 1))
    read, unread = [], []
    for reform in files:
        names = {key: key.removesuffix("-indexed") for key in reform}
        for name in set(names.values()) - set(law.keys()):
            problem = f"{quote(name)} is not a parameter of taxcalc {taxcalc.__version__}"
            raise request.error(problem, suggestion(name, law.keys()))
        read.append({key: reform[key] for key in reform if names[key] in (*_NEEDED, _INDEXING)})
        unread += [key for key in reform if key not in read[-1]]
    try:
        policy = _reformed(json.dumps(read))
    except Exception as error:  # Its checks raise several kinds.
        reason = " ".join(re.sub(r'[{}\[\]"]|\\n', " ", str(error)).split())[:300]
        raise request.error(f"`taxcalc` refuses the reform ({reason})", "Correct it") from None
    request.notes.append(f"The reform was laid over current law by taxcalc {taxcalc.__version__}.")
    if unread:
        request.notes.append(f"Its changes to {listing(unread)} are not part of the schedule.")
    values = {name: policy.to_array(name, year=year).ravel() for name in _NEEDED}
    return {n: float(v[0 if n in _RATES else _STATUSES.index(status)]) for n, v in values.items()}


@lru_cache(maxsize=4)
def _reformed(reforms: str) -> Any:
    """Kept, because a study asks once for each filing status and each answer takes seconds."""
    import taxcalc

    policy = taxcalc.Policy()
    for reform in json.loads(reforms):
        if reform and all(isinstance(changes, list) for changes in reform.values()):
            policy.adjust(reform, print_warnings=False)
        elif reform:
            by_year = {n: {int(year): v for year, v in reform[n].items()} for n in reform}
            policy.implement_reform(by_year, print_warnings=False)
    return policy
