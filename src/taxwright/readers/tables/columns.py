"""The columns that a model wants, and which of a file's headers they are."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Literal, NamedTuple

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.sources import FileOptions
from taxwright.readers.tables.headers import Header
from taxwright.readers.text import quote, words

# A column of "any" kind is numbers if it looks so, and otherwise text.
Kind = Literal["number", "rate", "text", "any"]


@dataclass(frozen=True)
class Column:
    """A wanted column. Where `blank_ok`, a missing number is NaN and a missing text is "".

    A `unit` has its values and header checked for sense: money and hours are per year. `gather`
    says how a household's value comes from its members': their `sum`, the `head`'s, the head's
    `own` if heads are named and else the sum, or their number (`size`) if the file has none.
    A column that is the `partner_of` another holds the partner's value of that one.
    Without `short_codes`, only numbers of seven digits or more are taken for missing-value codes.
    """

    name: str
    kind: Kind = "number"
    required: bool = True
    aliases: Sequence[str] = ()
    blank_ok: bool = False
    minimum: float | None = None
    unit: Literal["money", "hours", "hourly pay"] | None = None
    gather: Literal["sum", "head", "own", "size"] = "sum"
    partner_of: str | None = None
    short_codes: bool = True


class Term(NamedTuple):
    """A column of the file, to be added or subtracted."""

    position: int
    sign: int = 1


WEIGHT = Column(
    "weight",
    required=False,
    aliases=("wt", "wgt", "sample weight", "sampling weight", "survey weight", "household weight"),
    minimum=0,
    gather="head",
)
_MOST_TERMS = 200


def terms_of(expression: str, header: Header) -> list[Term]:
    """The columns in `a + b - c`, or none if that is not a sum of headers, which may hold signs."""
    pieces = re.split(r"( [-+] )", f" + {expression}")[1 : 2 * _MOST_TERMS + 2]
    terms, start = [], 0
    while start < len(pieces):
        ends = range(min(start + 8, len(pieces)), start, -2)
        spans = ((end, _find_exactly("".join(pieces[start + 1 : end]), header)) for end in ends)
        end, found = next((span for span in spans if len(span[1]) == 1), (0, []))
        if not found:
            return []
        terms.append(Term(found[0], -1 if pieces[start] == " - " else 1))
        start = end
    return terms


def _find_exactly(name: str, header: Header) -> list[int]:
    """Punctuation is ignored in a header, but `a + b` must not be taken for the column `ab`."""
    signs = re.findall(" [-+] ", name)
    return [at for at in header.find(name) if all(sign in header.names[at] for sign in signs)]


def candidates(column: Column, header: Header, options: FileOptions) -> list[int]:
    """The positions that could be this column: by its name if any has it, else by an alias."""
    if column.name in options.columns:
        given = options.columns[column.name]
        if given in options.ignore and not column.required:
            return []
        return [term.position for term in terms_of(given, header)[:1]] or header.find(given)
    taken = [*options.ignore, *options.columns.values()]
    unavailable = {position for name in taken for position in header.find(name)}
    unavailable |= {t.position for name in options.columns.values() for t in terms_of(name, header)}
    plural = column.name[:-1] if column.name.endswith("s") else column.name + "s"
    for names in ([column.name], [plural, *column.aliases]):
        if found := {position for name in names for position in header.find(name)} - unavailable:
            return sorted(found)
    return []


def match_columns(
    columns: Sequence[Column], header: Header, options: FileOptions, label: str
) -> dict[str, int]:
    """The position of each wanted column that the file has."""
    options_of = {column.name: candidates(column, header, options) for column in columns}
    positions: dict[str, int] = {}
    for column in columns:
        # A header that is one column's own name is not another's alias.
        found = [
            at
            for at in options_of[column.name]
            if column.name in options.columns
            or at in header.find(column.name)
            or not any(at in header.find(other.name) for other in columns)
        ]
        if len(found) > 1:
            raise InputError(
                f"{column.name} could be any of {listing(map(header.describe, found))}",
                place=label,
                fix=f"Rename or remove all but one, or choose with {mapping(column.name)}",
            )
        if found:
            positions[column.name] = found[0]
    used = {t.position for name in options.columns.values() for t in terms_of(name, header)}
    used.update(positions.values())
    unused = [name for at, name in enumerate(header.names) if at not in used]
    unused = [name for name in unused if name and name not in options.ignore]
    for column in columns:
        if column.name not in positions:
            _explain_absence(column, unused, header, options, label)
        elif column.name not in options.columns:
            _refuse_twin(column.name, header.names[positions[column.name]], unused, label)
    return positions


def _refuse_twin(name: str, chosen: str, unused: list[str], label: str) -> None:
    for other in unused:
        if other.casefold() == chosen.casefold():
            problem = f"{name} could be {quote(chosen)} or {quote(other)}"
            raise InputError(problem, place=label, fix=f"Choose with {mapping(name, chosen)}")


def entry(key: str, entries: Mapping[str, object]) -> str:
    """A key and its table, as a scenario writes them."""

    def written(value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.15g}"

    names = (n if re.fullmatch(r"[\w-]+", n, re.ASCII) else written(n) for n in entries)
    pairs = (f"{n} = {written(v)}" for n, v in zip(names, entries.values(), strict=True))
    return f"{key} = {{ {', '.join(pairs)} }}"


def mapping(name: str, header: str = "HEADER") -> str:
    return entry("columns", {name: header})


def _explain_absence(
    column: Column, unused: list[str], header: Header, options: FileOptions, label: str
) -> None:
    """Refuse unless the column is optional and nothing suggests that the user meant to give it."""
    if options.columns.get(column.name) in options.ignore and not column.required:
        return
    if column.name in options.columns:
        parts = re.split(" [-+] ", options.columns[column.name])
        given = next((part for part in parts if not header.find(part)), " + ".join(parts))
        problem = f"there is no column {quote(given)}, which `columns` names for {column.name}"
        raise InputError(problem, place=label, fix=suggestion(given, filter(None, header.names)))
    alike = (name for name in unused if misspells(name, column.name))
    near = min(alike, key=lambda name: _qualifies(name, column.name), default=None)
    unsplit = len(header.names) == 1 and column.name in header.names[0].lower().split()[1:]
    if near is not None and not unsplit and (column.required or not _qualifies(near, column.name)):
        fix = f"Correct the header or give {mapping(column.name, near)}"
        raise InputError(
            f"there is no column '{column.name}', but {quote(near)} is very like it",
            place=label,
            fix=fix if column.required else f'{fix}; if it is something else, ignore = ["{near}"]',
        )
    if column.required:
        fix = f"Add it, or say which one it is with {mapping(column.name)}"
        if len(header.names) == 1 and " " in header.names[0]:
            fix += '; if spaces separate the columns, give delimiter = " "'
        raise InputError(
            f"there is no column '{column.name}' among {listing(map(quote, header.names), 25)}",
            place=label,
            fix=fix,
        )


def _qualifies(given: str, name: str) -> bool:
    """`wage2` and `elasticity_se` spell the name rightly, and are other variables."""
    return re.match(rf"{re.escape(words(name))}[ 0-9]", words(given)) is not None


def misspells(given: str, name: str) -> bool:
    given, name = (words(text).replace(" ", "") for text in (given, name))
    if len(name) < 4 or given[:1] != name[0]:
        return False
    return sorted(given) == sorted(name) or SequenceMatcher(None, given, name).ratio() > 0.82
