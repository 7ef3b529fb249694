"""What each column of a bracket table is, from its header and its cells."""

import re
from collections import defaultdict

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.numerals import is_figure
from taxwright.readers.sources import FileOptions
from taxwright.readers.tables import Body, Header, mapping, misspells, without_unit
from taxwright.readers.text import quote, words

# The first pattern that a header's words contain gives its role.
_PATTERNS = {
    "date": r"date|(?:effective|valid|in force) (?:from|since)",
    "year": r"^(?:(?:tax|fiscal|income|calendar|financial|assessment) ?)?(?:years?|yr|jahr|annee)$",
    "status": r"status|filing|filer(?: type)?$|^mars$|^group$|^household type$",
    "deduction": r"^(?:standard |std )?deductions?$",
    "grant": r"^grants?$",
    "": r"average|effective|diff|difference|width|index|id|(?:max|maximum|total) tax$",
    "subtraction": r"subtract\w*|quick deduction|deduct|deductible|minus",
    "rate": r"rates?|percent|percentage|pct|mtr|taux|tarief|\w*satz|aliquota|tipo",
    "base_tax": r"^base$|base ?(?:tax|amount)|(?:basic|fixed|flat|cumulative) (?:tax|amount)"
    r"|tax (?:on|at) (?:the )?(?:lower|threshold|base|column|previous)|tax is$|^tax$|^pay$",
    "upper": r"not? (?:over|above|greater|more|exceeding)|up ?to|upper\w*|max|maximum|^to|to$|end"
    r"|ceiling|cap|stop|ub|top|high|hi|under|below|less than|until|bis|tot"
    r"|^(?:income |bracket )?limit$",
    "lower": r"lower\w*|from|over|(?:greater|more) than|above|min|minimum|start\w*|floor|bottom"
    r"|low|lo|lb|exceed\w*|at least|von|ab|vanaf",
    "threshold": r"thresholds?|brackets?|bands?|income|earnings|range|slab|bound|cutoff"
    r"|kinks?|seuil|tranche",
}
_ROLES = {role: re.compile(rf"\b(?:{pattern})\b") for role, pattern in _PATTERNS.items()}
SELECTORS = ("year", "date", "status")
BOUNDS = ("lower", "upper", "threshold")
# Headers such as INCOMENOTGREATERTHAN have lost the marks between their words.
_RUN_TOGETHER = (
    "income|taxable|tax|marginal|rates?|but|not|greater|less|than|over|filing|status|type|year"
    "|lower|upper|min|max|bound|limit|bracket|threshold|base"
)
_WIDTH = re.compile(r"\b(?:widths?|size|length)\b")
_SECOND_CHOICE = re.compile(r"amount over|excess|\b(?:min|max|top)\b")


def role_of(name: str) -> str:
    spelling = words(without_unit(name)) or words(name)
    if re.fullmatch(f"(?:{_RUN_TOGETHER})+", spelling):
        spelling = " ".join(re.findall(_RUN_TOGETHER, spelling))
    role = next((role for role, pattern in _ROLES.items() if pattern.search(spelling)), None)
    if role == "status" and re.search(r"joint|separate|single|\brate", spelling):
        return role_of(re.sub(r"status|filing|filer", "", spelling))
    if "%" in name and role in (None, "base_tax", "lower"):
        return "rate"
    return role or ""


def assign_roles(header: Header, options: FileOptions) -> dict[str, list[int]]:
    """The columns that could have each role; `columns` has the last word."""
    roles = {role: header.find(name) for role, name in options.columns.items()}
    taken = {
        at for name in (*options.columns.values(), *options.ignore) for at in header.find(name)
    }
    settled = set(roles) | ({"lower", "upper"} if "threshold" in roles else set())
    guessed = defaultdict(list)
    for position, labels in enumerate(header.parts):
        # The lowest label is the most particular: "Over" under "Taxable income".
        role = next(filter(None, map(role_of, reversed(labels))), "")
        if role and role not in settled and position not in taken:
            guessed[role].append(position)
    return {**guessed, **roles}


def header_score(header: Header, options: FileOptions) -> float:
    roles = {role for role, found in assign_roles(header, options).items() if found}
    if sum(map(bool, header.names)) < 2:
        return 0
    return 2 * ("rate" in roles) + 2 * any(role in roles for role in BOUNDS) + len(roles) / 10


def check_mapping(body: Body) -> None:
    known = [role for role in _ROLES if role]
    for role, name in body.options.columns.items():
        place = f"{body.grid.label}, `columns`"
        if role not in known:
            problem = f"{quote(role)} is not a column of a schedule"
            raise InputError(problem, place=place, fix=suggestion(role, known))
        if not body.header.find(name):
            fix = suggestion(name, filter(None, body.header.names))
            raise InputError(f"there is no column {quote(name)}", place=place, fix=fix)


def only(body: Body, role: str, positions: list[int]) -> int:
    if len(positions) > 1:
        raise InputError(
            f"the {role} could be any of {listing(map(body.header.describe, positions))}",
            place=body.grid.label,
            fix=f"Choose with {mapping(role)}",
        )
    return positions[0]


def settle_roles(body: Body, roles: dict[str, list[int]], spare: list[int]) -> dict[str, int]:
    """One column for each role, now that the rows are those of one schedule."""
    _refuse_misspelt(body, spare)
    names = body.header.names
    cells = [body.column(position).text.to_pylist() for position in range(len(names))]
    found = defaultdict(list, {role: roles[role] for role in roles if role not in SELECTORS})
    second = {at for at, name in enumerate(names) if _SECOND_CHOICE.search(words(name))}
    if not found["rate"]:
        loose = [*spare, *found["threshold"], *found["base_tax"]]
        found["rate"] = [at for at in loose if re.search("%|c for each", " ".join(cells[at]))]
        for role in ("threshold", "base_tax"):
            found[role] = [at for at in found[role] if at not in found["rate"]]
    if "threshold" not in body.options.columns:
        likely = [at for at in found["threshold"] if _holds_bounds(cells[at])]
        literal = any(names[at] == "threshold" for at in found["threshold"])
        if not (likely or literal or found["lower"] or found["upper"]):
            likely = [at for at in spare if at not in found["rate"] and _holds_bounds(cells[at])]
        if likely or found["lower"] or found["upper"]:
            found["threshold"] = likely
        else:
            found["threshold"] = [at for at in found["threshold"] if names[at] == "threshold"]
    if found["threshold"]:
        # Beside the thresholds, a constant "Max Bracket" only describes the schedule.
        constant = {at for at in second if len(set(cells[at])) == 1}
        for role in ("lower", "upper"):
            found[role] = [at for at in found[role] if at not in constant]
    if found["lower"]:
        found["threshold"] = []
    for role, present in (("rate", ["rate"]), ("threshold", BOUNDS)):
        if not any(found[name] for name in present):
            raise InputError(
                f"no {role} column was found among {listing(map(quote, names))}",
                place=body.grid.label,
                fix=f"Head the columns `threshold` and `rate`, or give {mapping(role)}",
            )
    settled = {
        role: only(body, role, [at for at in positions if at not in second] or positions)
        for role, positions in found.items()
        if positions
    }
    _refuse_widths(body, settled)
    return settled


def _refuse_widths(body: Body, settled: dict[str, int]) -> None:
    for role in BOUNDS:
        name = body.header.names[settled[role]] if role in settled else ""
        if role not in body.options.columns and _WIDTH.search(words(name)):
            raise InputError(
                f"{quote(name)} seems to give each bracket's width, not where it starts or ends",
                place=body.grid.label,
                fix=f"Add the widths up; if they are bounds already, give {mapping(role, name)}",
            )


def _holds_bounds(cells: list[str]) -> bool:
    """Not so for a column of the brackets' names or serial numbers."""
    serial = len(cells) > 1 and any(
        set(cells) == {str(first + n) for n in range(len(cells))} for first in (0, 1)
    )
    return not serial and any(map(is_figure, cells))


def _refuse_misspelt(body: Body, spare: list[int]) -> None:
    for name in (body.header.names[position] for position in spare):
        for role in ("deduction", "grant", "year", "status"):
            if misspells(name, role):
                raise InputError(
                    f"the column {quote(name)} is very like '{role}'",
                    place=body.grid.label,
                    fix=f'Correct the header; if it is something else, give ignore = ["{name}"]',
                )
