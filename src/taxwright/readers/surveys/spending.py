"""Mean spending on survey items by income class, from a table of means or of aggregate shares."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import number
from taxwright.readers.numerals import parse_range
from taxwright.readers.sources import TableSource
from taxwright.readers.surveys.cells import Cells, is_total, refuse_idle_keys, scale_factor
from taxwright.readers.surveys.layout import Layout, find_layout
from taxwright.readers.tables import stated_unit
from taxwright.readers.text import fold, quote

_UNITS = re.compile(
    r"(?i)((average )?(weighted )?number of )?(consumer units|households|families)\b"
    r"|(count|weight)$"
)
_DESCRIPTION = re.compile(
    r"(?i)((mean|average|gross|net|disposable|total) )*income\b|(lower|upper)($| bound| limit)"
    r"|.*\b(number of|household size|sample size|age of)\b"
)
_SPENDING_TOTAL = re.compile(
    r"(?i)(average annual|annual aggregate) expenditures|(total|all)\b.*(expenditure|spending)"
)
_SHARES = re.compile(r"(?i)\bshares?\b|percent|per (cent|mille|thousand|1,?000)|%|‰")
# The Bureau of Labor Statistics prints a letter for "too small to display" and "no data reported".
_NEGLIGIBLE = re.compile(r"[a-d]/|[-–—]|\[(z|low)\]")
_FOOTNOTE_NUMBER = re.compile(r"(?<=[a-z)])[0-9](?:,[0-9])*(?![\w.])")
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
# Budget shares add up to the same in every class, but for rounding to whole percents.
_SHARES_ROUNDING = 0.03
# A suppressed figure under this part of its class's spending moves no share that is printed.
_IMMATERIAL = 0.01


@dataclass
class Spending:
    """A table turned to have a row for each item. Only the rows asked for need be numbers."""

    layout: Layout
    rows: dict[int, str]
    classes: dict[int, str]
    aggregate: int | None
    factor: float
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def sheet(self) -> Cells:
        return self.layout.sheet

    def has(self, item: str) -> bool:
        return bool(_named(self.rows, item))

    def items(self) -> list[str]:
        """The rows that are neither totals, parts of another, nor descriptions of the classes."""
        if unnamed := [row for row, name in self.rows.items() if not name]:
            fix = "Name it, and check that this is a table of spending by item and income class"
            place = self.sheet.place(unnamed[0], 0)
            raise InputError("these figures belong to no item", place=place, fix=fix)
        codes = {row: self.layout.codes[row] for row in self._spending_rows()}
        parents = tuple(f"{code}." for code in codes.values() if code)
        tops = (self.rows[row] for row, code in codes.items() if not code.startswith(parents))
        return [name for name in tops if not is_total(name) and not _SPENDING_TOTAL.match(name)]

    def _spending_rows(self) -> list[int]:
        described = {r for r, n in self.rows.items() if _UNITS.match(n) or _DESCRIPTION.match(n)}
        preamble = self.layout.preamble
        described |= preamble if 2 * len(described & preamble) > len(preamble) else set()
        return [row for row in self.rows if row not in described]

    def total(self) -> Floats | None:
        """The table's own total spending: the widest, if it has several."""
        names = [self.rows[row] for row in self._spending_rows()]
        totals = list(filter(_SPENDING_TOTAL.match, names)) or list(filter(is_total, names))[:1]
        return max(map(self.means, totals), key=np.sum, default=None)

    def means(self, item: str) -> Floats:
        """Spending on an item per household of each class."""
        rows = _named(self.rows, item)
        if not rows:
            fix = suggestion(item, self.rows.values())
            raise InputError(f"there is no item {quote(item)}", place=self.sheet.label, fix=fix)
        values = self._by_class(rows[0])
        if any((self._by_class(row) != values).any() for row in rows[1:]):
            fix = "Rename one of them, or choose a block with `rows`"
            place = self.sheet.place(rows[1], 0)
            raise InputError(f"{quote(item)} appears again", place=place, fix=fix)
        if self.aggregate is not None:
            values = self._from_shares(rows[0], values, self.aggregate)
        return values * self.factor

    def refuse_budget_shares(self, spent: Floats) -> None:
        """`spent` is each class's spending on the goods. Shares would fit without complaint."""
        if self.aggregate is not None:
            return
        rows = self._spending_rows()
        parts = [self._figures(row) for row in rows if not is_total(self.rows[row])]
        totals = [self._figures(row) for row in rows if is_total(self.rows[row])]
        sums = [spent / self.factor, np.nansum(parts, axis=0), *totals]
        whole = any(
            np.allclose(found, size, rtol=_SHARES_ROUNDING, atol=0)
            for found in sums
            for size in (1, 100, 1000, 10_000)
        )
        most = 1030 if re.search("(?i)per (mille|thousand|1,?000)|‰", self.layout.title) else 103
        if whole or (_SHARES.search(self.layout.title) and sums[0].max() <= most):
            fix = "Give mean spending in money, or shares of aggregates beside an Aggregate column"
            problem = "these look like shares of each class's budget"
            raise InputError(problem, place=self.sheet.label, fix=fix)

    def _figures(self, row: int) -> Floats:
        return np.array([self.sheet.number(row, column) for column in self.classes], float)

    def _by_class(self, row: int) -> Floats:
        self.sheet.refuse_codes([(row, column) for column in self.classes])
        hidden = np.array([self._is_suppressed(row, column) for column in self.classes])
        values = np.zeros(len(hidden))
        values[~hidden] = self._numbers(row, np.array(list(self.classes))[~hidden].tolist())
        if hidden.any():
            values[hidden] = self._suppressed(row, values, hidden)
        return values

    def _is_suppressed(self, row: int, column: int) -> bool:
        cell = str(self.sheet.rows[row][column]).strip()
        return self.sheet.is_suppressed(row, column) and not _NEGLIGIBLE.fullmatch(cell)

    def _suppressed(self, row: int, values: Floats, hidden: Mask) -> float:
        """What is left of the figure for all households, spread evenly, or else zero."""
        heads, households = self.layout.heads, self._households()
        everyone = next((self.sheet.number(row, c) for c in heads if is_total(heads[c])), None)
        guess, sure = 0.0, False
        if self.aggregate is not None:
            guess, sure = max(100 - values.sum(), 0) / hidden.sum(), True
        elif everyone is not None and households is not None:
            rest = everyone * households.sum() - values @ households
            guess, sure = max(rest, 0) / households[hidden].sum(), True
        largest = np.nan_to_num([self._figures(other) for other in self._spending_rows()]).max(0)
        small = guess <= _IMMATERIAL * (100 if self.aggregate else largest[hidden].min())
        how = ", which is what the figure for all households leaves" if sure else ""
        classes = listing(quote(head) for head in np.array(list(self.classes.values()))[hidden])
        sentence = (
            f"{quote(self.rows[row])} is suppressed for {classes}, and was taken as "
            f"{number(guess, 2)}{how}."
        )
        if sure and (small or hidden.sum() == 1):
            self.notes.append(sentence)
        else:
            advice = "Write in better figures, or leave those classes out with `ignore`."
            self.warnings.append(f"In {self.sheet.label}, {sentence} {advice}")
        return guess

    def _numbers(self, row: int, columns: Sequence[int]) -> Floats:
        numbers = []
        for column in columns:
            cell, value = self.sheet.rows[row][column], self.sheet.number(row, column)
            if _NEGLIGIBLE.fullmatch(str(cell).strip()):
                self.notes.append(f"Took the mark at {self.sheet.place(row, column)} for zero.")
                value = 0.0
            if value is None or not np.isfinite(value):
                raise self.sheet.error(row, column, "is not a number", "Fill it in")
            if "%" in str(cell) and self.aggregate is None:
                fix = "Give mean spending in money"
                raise self.sheet.error(row, column, "looks like a share of a budget", fix)
            numbers.append(100 * value if "%" in str(cell) else value)
        return np.array(numbers)

    def _households(self) -> Floats | None:
        """The classes' relative sizes, if a row gives them or they are quantiles."""
        row = next((row for row, name in self.rows.items() if _UNITS.match(name)), None)
        if row is not None and (self._figures(row) > 0).all():
            return self._figures(row)
        equal = re.search("(?i)(quint|quart|dec)ile", " ".join(self.classes.values()))
        return np.ones(len(self.classes)) if equal and self.aggregate is None else None

    def _from_shares(self, row: int, shares: Floats, aggregate: int) -> Floats:
        if shares.sum() > 100 + 0.1 * len(shares) or 0 < shares.sum() <= 1.01:
            problem = f"the classes' shares of the aggregate add up to {shares.sum():g}, not 100"
            fix = "Give shares in percent, or mean spending with no column named Aggregate"
            raise InputError(problem, place=self.sheet.place(row, aggregate), fix=fix)
        units = self._households()
        if units is None:
            problem = "shares of aggregate spending need the number of households in each class"
            fix = "Add a row named 'Number of consumer units'"
            raise InputError(problem, place=self.sheet.label, fix=fix)
        money = _multiple(f"{self.layout.heads[aggregate]} {self.layout.title}")
        people = _multiple(next(filter(_UNITS.match, self.rows.values())))
        self.notes.append(
            f"The table holds percent shares of aggregates. Mean spending is the share of the "
            f"aggregate (times {money:,.0f}) over the class's households (times {people:,.0f})."
        )
        return self._numbers(row, [aggregate])[0] * money * shares / 100 / (units * people)


def _named(labels: dict[int, str], name: str) -> list[int]:
    """Where a label is `name`, or else is so but for a footnote's number: `Housing(net)1`."""
    wanted = fold(name)
    exact = [at for at, label in labels.items() if fold(label) == wanted]
    return exact or [a for a, n in labels.items() if fold(_FOOTNOTE_NUMBER.sub("", n)) == wanted]


def _multiple(text: str) -> float:
    found = re.search(r"(?i)aggregates? \(?in (thousand|million|billion)", text)
    found = found or re.search(r"(?i)(thousand|million|billion)s\b", text)
    return _MULTIPLES[found[1].lower()] if found else 1.0


def read_spending(source: TableSource, sheet: Cells, wanted: Sequence[str]) -> Spending:
    """Find the items and the classes. The names of `wanted` items show which way up they lie."""
    refuse_idle_keys(source, sheet.label, also="ignore")
    factor = scale_factor(source, "spending", sheet.label)
    layout = find_layout(sheet.narrowed(source), wanted, source.header_row)
    heads, rows = dict(layout.heads), dict(layout.rows)
    aggregate = next((c for c, head in heads.items() if fold(head).startswith("aggregate")), None)
    for name in source.ignore:
        known = [*layout.heads.values(), *layout.rows.values()]
        if not _named(dict(enumerate(known)), name):
            problem = f"`ignore` names {quote(name)}, which is not in the table"
            raise InputError(problem, place=sheet.label, fix=suggestion(name, known))
        for labels in (heads, rows):
            for at in _named(labels, name):
                del labels[at]
    table = Spending(layout, rows, {}, aggregate, factor)
    _choose_classes(table, {c: head for c, head in heads.items() if c != aggregate})
    _mention_later_blocks(table)
    if factor != 1:
        table.notes.append(f"Multiplied spending by {factor:,.10g}.")
    said = stated_unit(layout.title)
    if said and said[0].startswith("per") and not source.scale:
        table.warnings.append(
            f"In {sheet.label}, spending seems to be {said[0]}, and was not converted. If the "
            f"households' incomes are for a year, give scale = {{ spending = {said[1]} }}; if they "
            "are for the same period, give 1."
        )
    return table


def _choose_classes(table: Spending, heads: dict[int, str]) -> None:
    """The classes of the first block, less any that pool others."""
    sheet, names = table.sheet, list(heads.values())
    again = next((at for at in range(2, len(names)) if names[at : at + 2] == names[:2]), 0)
    if again and all(names[:2]):
        place = sheet.place(0, list(heads)[again]).split(", ")[-2 if sheet.turned else -1]
        table.warnings.append(
            f"In {sheet.label}, the classes start again at {place}, and only the first block was "
            "read. Remove the others, or choose one with `rows`."
        )
        heads = dict(list(heads.items())[:again])
    spans = {c: span for c, head in heads.items() if (span := parse_range(head, sheet.decimal))}

    def pools_others(column: int) -> bool:
        low, high = spans.get(column, (0, -1))
        inside = [c for c, (a, b) in spans.items() if c != column and low <= a and b <= high]
        return is_total(heads[column]) or len(inside) > 1

    table.classes = {column: head for column, head in heads.items() if not pools_others(column)}
    if len(table.classes) < 2:
        fix = "Give a row for each item and a column for each of two or more income classes"
        raise InputError("there are too few income classes", place=sheet.label, fix=fix)
    shown = listing(map(quote, table.classes.values()))
    table.notes.append(f"Read {len(table.classes)} income classes: {shown}.")
    if pooled := [quote(head) for column, head in heads.items() if column not in table.classes]:
        table.notes.append(f"Left out {listing(pooled)}, as a total of other classes.")


def _mention_later_blocks(table: Spending) -> None:
    """Spending per person, or as shares, restates the first block. Another year would not."""
    sheet = table.sheet
    for start in table.layout.repeats[:1]:
        heading = " ".join(filter(None, (sheet.text(start, c) for c in range(sheet.width))))
        sentence = f"The block under {quote(heading)} names the same items again, and was not read."
        if _SHARES.search(heading) or re.search("(?i)per (person|capita|head)|error", heading):
            table.notes.append(sentence)
        else:
            first, last = min(table.rows) + 1, max(table.rows) + 1
            choice = "" if sheet.turned else f" Choose a block, as in rows = [{first}, {last}]."
            table.warnings.append(f"In {sheet.label}, t{sentence[1:]}{choice}")
