"""Find a table's header among title rows, and join a header that spans several rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from taxwright.core.errors import InputError
from taxwright.readers.formats import Grid
from taxwright.readers.numerals import CURRENCY, is_figure, is_missing, is_number
from taxwright.readers.sources import FileOptions
from taxwright.readers.text import fold, quote

_SEARCHED_ROWS = 100
_TALLEST = 4
_UNIT = (
    rf"(?:{CURRENCY}|%|(?i:in|per|an?|of|us|percent|pct|cent|pounds?|thousands?|millions?|'?000s?"
    r"|hours?|years?|annual|yearly|persons|households|number|count|units?|fraction|share|rate))"
)
_UNITS = re.compile(rf"[(\[].*[)\]]|{_UNIT}(?:[ /]+{_UNIT})*|[-=_:]{{3,}}")
# What may follow a name without changing it: a bracketed remark, a currency or a percent sign.
_SUFFIX = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|[\s,_]+(?:in )?(?:(?i:usd|eur|gbp|pct)|[$£€%])$")


@dataclass(frozen=True)
class Header:
    """`parts[j]` are column j's labels from top to bottom, on the grid's `rows`."""

    parts: list[list[str]]
    rows: range

    @cached_property
    def names(self) -> list[str]:
        return [" ".join(" ".join(labels).split()) for labels in self.parts]

    @cached_property
    def _spellings(self) -> list[dict[str, list[int]]]:
        exact, folded, loose = (defaultdict[str, list[int]](list) for _ in range(3))
        for position, (name, labels) in enumerate(zip(self.names, self.parts, strict=True)):
            exact[name].append(position)
            folded[fold(name)].append(position)
            for spelling in {fold(without_unit(label)) for label in (name, *labels)}:
                loose[spelling].append(position)
        return [exact, folded, loose]

    def find(self, name: str) -> list[int]:
        """The columns with this name, in the closest spelling that any has."""
        exact, folded, loose = self._spellings
        key = fold(name)
        alike = folded.get(key) or loose.get(key, []) if key else []
        return exact.get(name, alike) if name else []

    def describe(self, position: int) -> str:
        return f"{quote(self.names[position])} (column {position + 1})"


# Counts the wanted columns that a header has.
Score = Callable[[Header], float]


def without_unit(name: str) -> str:
    return _SUFFIX.sub("", name[:300])


def find_header(grid: Grid, score: Score, options: FileOptions) -> Header:
    if grid.names is not None:
        return Header([[name] for name in grid.names], range(0))
    chosen = options.header_row
    # The header of the chosen `rows` is the nearest one above them, or their first row.
    first = min(options.rows[0], grid.height) if options.rows and not chosen else 0
    start = max(first - _SEARCHED_ROWS, 0)
    height = min(grid.height, first + _TALLEST if first else max([_SEARCHED_ROWS, *chosen]))
    by_column = [column.cells[start:height].to_pylist() for column in grid.columns]
    top = [[cell.strip() for cell in row] for row in zip(*by_column, strict=True)]
    if chosen:
        if max(chosen) > height:
            problem = f"there is no row {max(chosen)}"
            raise InputError(problem, place=grid.label, fix="Correct `header_row`")
        return _stack(top, range(min(chosen) - 1, max(chosen)))
    header = _best_header(top, score, first - start, grid.label)
    if start and not score(header):  # The rows lie deep in a table whose header is at its top.
        return find_header(grid, score, options.model_copy(update={"rows": []}))
    return Header(header.parts, range(header.rows.start + start, header.rows.stop + start))


def _best_header(top: list[list[str]], score: Score, above: int, label: str) -> Header:
    """Of headers that match equally well, the plainest, then the fullest, then the first."""
    possible = list(_possible_headers(top, whole=bool(above)))
    if above:
        possible = [header for header in reversed(possible) if header.rows.start < above]
    header = max(
        possible,
        key=lambda header: (score(header), -len(header.rows), sum(map(bool, header.names))),
        default=None,
    )
    if header is None and above >= _SEARCHED_ROWS:
        return Header([], range(0))
    if header is None:
        problem = "there is no header row" if any(map(any, top)) else "there is nothing in it"
        fix = "Put the columns' names in a row above the data"
        raise InputError(problem, place=label, fix=fix)
    rows = header.rows
    while len(rows) < _TALLEST and _continues_header(top, rows.stop):
        rows = range(rows.start, rows.stop + 1)
    return header if rows == header.rows else _stack(top, rows, spread=False)


def _possible_headers(top: list[list[str]], whole: bool) -> Iterator[Header]:
    """Each row down to where the data plainly run, and each block of rows that sits on data."""
    figures: list[bool] = []
    fullest = 0
    for at, row in enumerate(top):
        filled = [cell for cell in row[:200] if cell]
        figures.append(any(map(is_figure, filled)))
        labels = [cell for cell in filled if not is_figure(cell) and not is_missing(cell)]
        # Years or ranges may be headers, but only if no row above could be the header instead.
        if labels and (not figures[at] or (len(filled) > fullest and _could_be_years(filled))):
            yield _stack(top, range(at, at + 1))
        fullest = max(fullest, len(filled))
        if figures[at] and at and not figures[at - 1]:
            for start in range(at - 2, max(at - _TALLEST, 0) - 1, -1):
                if figures[start] or not any(top[start]):
                    break
                yield _stack(top, range(start, at))
        if not whole and at > 20 and all(figures[-20:]):
            return


def _could_be_years(filled: list[str]) -> bool:
    numbers = [cell for cell in filled if is_number(cell)]
    return len(set(numbers)) == len(numbers) and all(map(str.isdigit, numbers))


def _stack(top: list[list[str]], rows: range, spread: bool = True) -> Header:
    """A label in an upper row spreads to the right, as a merged cell does, within its parent."""
    parts: list[list[str]] = []
    above = [""] * len(rows)
    for labels in zip(*(top[at] for at in rows), strict=True):
        first = next((depth for depth, label in enumerate(labels) if label), 0)
        above = [*above[:first], *labels[first:]] if spread else list(labels)
        parts.append([label for label in above if label and not re.fullmatch("[-–—=_:]+", label)])
    return Header(parts, rows)


def _continues_header(top: list[list[str]], at: int) -> bool:
    """Whether this row gives units or descriptions, and is not data with text for numbers."""
    if at + 1 >= len(top) or any(is_number(cell) and cell != "000" for cell in top[at][:200]):
        return False
    pairs = list(zip(top[at], top[at + 1], strict=True))[:200]
    over_figures = [cell for cell, below in pairs if is_figure(below)]
    said = [cell for cell in over_figures if not is_missing(cell)]
    if any(top[at]) and not "".join(top[at]).strip("-–—=_:"):
        return True
    if not said or any(map(is_figure, said)):
        return False
    if all(_UNITS.fullmatch(cell[:100]) for cell in said):
        return True
    labelled = any(cell and below and not is_figure(below) for cell, below in pairs)
    phrases = any(" " in cell for cell in said)
    return (
        phrases
        and len(set(said)) > 1 + labelled
        and all(re.match(r"[^\W\d]{2}", cell) for cell in said)
    )
