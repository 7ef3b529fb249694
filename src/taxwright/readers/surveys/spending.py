"""Mean spending on survey items by income class, from a table of means or of aggregate shares."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.numerals import parse_range
from taxwright.readers.sources import TableSource
from taxwright.readers.surveys.cells import (
    Cells,
    is_total,
    refuse_idle_keys,
    same_name,
    scale_factor,
)
from taxwright.readers.text import fold, quote

_CLASS = re.compile(r"(?i)\b(class(es)?|quintiles?|deciles?|quartiles?|brackets?|income|groups?)\b")
_UNITS = re.compile(r"(?i)(number of )?(consumer units|households|families)\b|(count|weight)$")
_INCOME = re.compile(r"(?i)((mean|average|gross|net|disposable) )?income\b|(lower|upper)$")
_SPENDING_TOTAL = re.compile(r"(?i)(average annual|annual aggregate) expenditures")
# The Bureau of Labor Statistics prints a letter for "too small to display" and "no data reported".
_NEGLIGIBLE = re.compile(r"[a-d]/")
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}


@dataclass
class Spending:
    """A table turned to have a row for each item. Only the rows asked for need be numbers."""

    sheet: Cells
    rows: dict[int, str]
    classes: dict[int, str]
    aggregate: int | None
    title: str
    factor: float
    notes: list[str] = field(default_factory=list)

    def has(self, item: str) -> bool:
        return any(same_name(item, name) for name in self.rows.values())

    def items(self) -> list[str]:
        """The rows that are neither totals nor descriptions of the classes."""
        others = (_UNITS.match, _INCOME.match, _SPENDING_TOTAL.match, is_total)
        if unnamed := [row for row, name in self.rows.items() if not name]:
            fix = "Name it, and check that this is a table of spending by item and income class"
            place = self.sheet.place(unnamed[0], 0)
            raise InputError("these figures belong to no item", place=place, fix=fix)
        return [name for name in self.rows.values() if not any(test(name) for test in others)]

    def total(self) -> Floats | None:
        names = (n for n in self.rows.values() if is_total(n) or _SPENDING_TOTAL.match(n))
        return next(map(self.means, names), None)

    def means(self, item: str) -> Floats:
        """Spending on an item per household of each class."""
        rows = [row for row, name in self.rows.items() if same_name(item, name)]
        if not rows:
            fix = suggestion(item, self.rows.values())
            raise InputError(f"there is no item {quote(item)}", place=self.sheet.label, fix=fix)
        values = self._numbers(rows[0], list(self.classes))
        if any((self._numbers(row, list(self.classes)) != values).any() for row in rows[1:]):
            place = self.sheet.place(rows[1], 0)
            raise InputError(f"{quote(item)} appears again", place=place, fix="Rename one of them")
        if self.aggregate is not None:
            values = self._from_shares(rows[0], values, self.aggregate)
        return values * self.factor

    def _numbers(self, row: int, columns: Sequence[int]) -> Floats:
        numbers = []
        for column in columns:
            cell, number = self.sheet.rows[row][column], self.sheet.number(row, column)
            place = self.sheet.place(row, column)
            if _NEGLIGIBLE.fullmatch(str(cell).strip()):
                self.notes.append(f"Took the footnote mark at {place} for zero.")
                number = 0.0
            if number is None or not np.isfinite(number):
                raise InputError(f"{quote(cell)} is not a number", place=place, fix="Fill it in")
            percent = self.aggregate is not None and "%" in str(cell)
            numbers.append(100 * number if percent else number)
        return np.array(numbers)

    def _from_shares(self, row: int, shares: Floats, aggregate: int) -> Floats:
        if shares.sum() > 100 + 0.1 * len(shares) or 0 < shares.sum() <= 1.01:
            problem = f"the classes' shares of the aggregate add up to {shares.sum():g}, not 100"
            fix = "Give shares in percent, or mean spending with no column named Aggregate"
            raise InputError(problem, place=self.sheet.place(row, aggregate), fix=fix)
        units_row = next((row for row, name in self.rows.items() if _UNITS.match(name)), None)
        units = np.zeros(1) if units_row is None else self._numbers(units_row, list(self.classes))
        if units_row is None or not (units > 0).all():
            problem = "shares of aggregate spending need the number of households in each class"
            fix = "Add a row named 'Number of consumer units'"
            raise InputError(problem, place=self.sheet.label, fix=fix)
        money = _multiple(self.title)
        people = _multiple(self.rows[units_row])
        note = (
            f"The table holds percent shares of aggregates. Mean spending is the share of the "
            f"aggregate (times {money:,.0f}) over the class's households (times {people:,.0f})."
        )
        if note not in self.notes:
            self.notes.append(note)
        return self._numbers(row, [aggregate])[0] * money * shares / 100 / (units * people)


def _multiple(text: str) -> float:
    found = re.search(r"(?i)aggregates? \(?in (thousand|million|billion)", text)
    found = found or re.search(r"(?i)(thousand|million|billion)s\b", text)
    return _MULTIPLES[found[1].lower()] if found else 1.0


def read_spending(source: TableSource, sheet: Cells, wanted: Sequence[str]) -> Spending:
    """Find the items and the classes. The names of `wanted` items show which way up they lie."""
    refuse_idle_keys(source, sheet.label, also="ignore")
    factor = scale_factor(source, "spending", sheet.label)
    filled = [[c for c in range(sheet.width) if cell[c] != ""] for cell in sheet.rows]
    top = next((row for row, columns in enumerate(filled) if len(columns) > 1), None)
    if top is None:
        fix = "Give a row for each item and a column for each income class"
        raise InputError("no table of spending was found", place=sheet.label, fix=fix)
    left = min(columns[0] for columns in filled[top:] if columns)
    title = " ".join(sheet.text(row, column) for row in range(top) for column in filled[row])
    if _classes_run_down(sheet, top, left, wanted):
        sheet, top, left = sheet.turn(), left, top
    first = next((r for r in range(top + 1, len(sheet.rows)) if _has_figures(sheet, r, left)), top)
    heads = {
        column: _head(sheet, range(top, first), column)
        for column in range(left + 1, sheet.width)
        if any(sheet.number(row, column) is not None for row in range(first, len(sheet.rows)))
    }
    aggregate = next((c for c, head in heads.items() if fold(head).startswith("aggregate")), None)
    title = f"{heads.get(aggregate or -1, '')} {title}"
    rows = _item_rows(sheet, first, left)
    for name in source.ignore:
        known = [*heads.values(), *rows.values()]
        if not any(same_name(name, other) for other in known):
            problem = f"`ignore` names {quote(name)}, which is not in the table"
            raise InputError(problem, place=sheet.label, fix=suggestion(name, known))
        heads = {column: head for column, head in heads.items() if not same_name(name, head)}
        rows = {row: item for row, item in rows.items() if not same_name(name, item)}
    classes = _classes({c: head for c, head in heads.items() if c != aggregate}, sheet)
    notes = [f"Read {len(classes)} income classes: {listing(map(quote, classes.values()))}."]
    if pooled := [quote(head) for c, head in heads.items() if c not in classes and c != aggregate]:
        notes.append(f"Left out {listing(pooled)}, as a total of other classes.")
    if factor != 1:
        notes.append(f"Multiplied spending by {factor:,.10g}.")
    return Spending(sheet, rows, classes, aggregate, title, factor, notes)


def _classes_run_down(sheet: Cells, top: int, left: int, wanted: Sequence[str]) -> bool:
    down = [sheet.text(row, left) for row in range(top + 1, len(sheet.rows))]
    across = [sheet.text(top, column) for column in range(left + 1, sheet.width)]
    names = {fold(name) for name in wanted}

    def evidence(labels: list[str]) -> int:
        """For these labels being the classes."""
        ranges = sum(parse_range(label, sheet.decimal) is not None for label in labels)
        return ranges - sum(fold(label) in names for label in labels)

    if evidence(down) != evidence(across):
        return evidence(down) > evidence(across)
    return bool(_CLASS.search(sheet.text(top, left).replace("_", " ")))


def _has_figures(sheet: Cells, row: int, left: int) -> bool:
    return any(sheet.number(row, column) is not None for column in range(left + 1, sheet.width))


def _head(sheet: Cells, rows: range, column: int) -> str:
    lines = [text for row in rows if (text := sheet.text(row, column))]
    endings = (" ".join(lines[start:]) for start in range(len(lines)))
    return next((text for text in endings if parse_range(text, sheet.decimal)), " ".join(lines))


def _item_rows(sheet: Cells, first: int, left: int) -> dict[int, str]:
    """Each item's row, which is the one marked Mean where its name heads several statistics."""
    rows, heading = {}, sheet.text(first - 1, left)
    for row in range(first, len(sheet.rows)):
        name = sheet.text(row, left)
        if not any(cell != "" for cell in sheet.rows[row][left + 1 :]):
            heading = name or heading
        elif fold(name) not in ("share", "se", "cv", "rse", "percentreporting"):
            rows[row] = heading if fold(name) == "mean" else name
    return rows


def _classes(heads: dict[int, str], sheet: Cells) -> dict[int, str]:
    """The classes, less any that pool others."""
    spans = {c: span for c, head in heads.items() if (span := parse_range(head, sheet.decimal))}

    def pools_others(column: int) -> bool:
        low, high = spans.get(column, (0, -1))
        inside = [c for c, (a, b) in spans.items() if c != column and low <= a and b <= high]
        return is_total(heads[column]) or len(inside) > 1

    classes = {column: head for column, head in heads.items() if not pools_others(column)}
    if len(classes) < 2:
        fix = "Give a row for each item and a column for each of two or more income classes"
        raise InputError("there are too few income classes", place=sheet.label, fix=fix)
    return classes
