"""Whatever is written in a supported spelling reads back; whatever is damaged fails cleanly."""

import contextlib
import csv
import gzip
import io
import json
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from readers.conftest import HOUSEHOLDS
from readers.test_bracket_tables import LONG
from readers.test_formats import FILES
from readers.test_peer_packages import NUMBERED, SCALE

from taxwright.core.errors import InputError
from taxwright.readers import read_cells, read_schedule, read_table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("spellings")


@dataclass
class Spelling:
    delimiter: str
    marks: tuple[str, str]
    currency: str
    brackets: bool
    encoding: str
    line_end: str
    quoting: int
    case: object
    title: bool
    footnote: bool
    packed: bool

    def number(self, value, digits=2):
        decimal, grouping = self.marks
        return f"{value:,.{digits}f}".translate({ord("."): decimal, ord(","): grouping})

    def money(self, value):
        amount = self.currency.format(self.number(abs(value)))
        return amount if value >= 0 else f"({amount})" if self.brackets else f"-{amount}"

    def save(self, path, header, rows):
        text = io.StringIO()
        writer = csv.writer(
            text, delimiter=self.delimiter, quoting=self.quoting, lineterminator=self.line_end
        )
        writer.writerows([["Table 1. Income and tax, 2020"], []] * self.title)
        writer.writerows([list(map(self.case, header)), *rows])
        writer.writerows([[], ["Source: a survey; see the notes, page 2"]] * self.footnote)
        content = text.getvalue().encode(self.encoding)
        path.write_bytes(gzip.compress(content) if self.packed else content)


SPELLINGS = st.builds(
    Spelling,
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from(
        [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
    ),
    currency=st.sampled_from(["{}", "${}", "£ {}", "{} €"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    case=st.sampled_from([str, str.upper, str.title, " {} ".format]),
)
CENTS = st.integers(-(10**9), 10**9).map(lambda cents: cents / 100)
NAMES = st.from_regex(r'00[0-9]|[A-Z]é[a-z,;" ]{0,5}x', fullmatch=True)


@settings(max_examples=200)
@given(SPELLINGS, st.lists(st.tuples(NAMES, CENTS, st.integers(1, 10**4)), min_size=1, max_size=8))
def test_a_table_reads_back(folder, spelling, rows):
    cells = [[name, spelling.money(income), spelling.number(w, 0)] for name, income, w in rows]
    spelling.save(folder / "table.csv", ["id", "income", "weight"], cells)
    frame = read_table({"file": "table.csv", "missing": []}, HOUSEHOLDS, folder=folder).frame
    assert list(frame.itertuples(index=False, name=None)) == rows


def bracket_cells(shape, starts, money, step):
    lower = [money(start + step * (at > 0)) for at, start in enumerate(starts)]
    upper = [*map(money, starts[1:]), ""]
    if shape == "lower":
        return ["threshold"], [[money(start)] for start in starts]
    if shape == "upper":
        return ["threshold"], [[end] for end in upper]
    if shape == "both":
        return ["from", "to"], [list(ends) for ends in zip(lower, upper, strict=True)]
    ranges = [f"{a} {shape} {b}" if b else f"Over {a}" for a, b in zip(lower, upper, strict=True)]
    return ["taxable income"], [[text] for text in ranges]


@settings(max_examples=200)
@given(
    SPELLINGS,
    st.dictionaries(st.integers(1, 10**5), st.integers(25, 950), min_size=1, max_size=8),
    st.sampled_from(["lower", "upper", "both", "-", "–", "to"]),
    st.sampled_from(["fraction", "percent", "sign"]),
    st.sampled_from([0, 0.01, 1]),
    st.randoms(use_true_random=False),
)
def test_a_schedule_reads_back(folder, spelling, drawn, shape, unit, step, random):
    starts = [0, *(10 * start for start in sorted(drawn))]
    per_mille = [0, *(drawn[start] for start in sorted(drawn))]
    header, rows = bracket_cells(shape, starts, spelling.money, step)
    for row, rate in zip(rows, per_mille, strict=True):
        percent = spelling.number(rate / 10, 1) + "%" * (unit == "sign")
        row.append(spelling.number(rate / 1000, 3) if unit == "fraction" else percent)
    if shape != "upper":
        random.shuffle(rows)
    spelling.save(folder / "brackets.csv", [*header, "rate"], rows)
    schedule = read_schedule("brackets.csv", folder=folder).schedule
    assert schedule.thresholds == tuple(starts)
    assert schedule.rates == tuple(rate / 1000 for rate in per_mille)


SOUND = {
    **FILES,
    "long.csv": LONG.encode(),
    "ranges.csv": b'Income,Rate,Base tax\n"Up to $9,500",10%,0\n"Over $9,500",12%,950\n',
    "ends.csv": b"Title\nfrom;to;rate;grant\n0;9,5;10;1\n9,5;;12;1\nTotal;1;2;3\n",
    "scale.yaml": SCALE.encode(),
    "numbered.yaml": NUMBERED.encode(),
    "list.json": json.dumps(
        {"year": 2020, "single": [{"min": 0, "max": None, "rate": 1}]}
    ).encode(),
    "inline.toml": b'thresholds = [0, 5]\nrates = [0.1, "2%"]\n',
}
DEBRIS = st.binary(max_size=3) | st.sampled_from(
    [*(bytes([sign]) for sign in b'\n",;.:-%[]{}#*&0 '), b"inf", b"1e999", b"null", b"9" * 400]
)


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(SOUND)),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), DEBRIS), min_size=1, max_size=4),
    st.sampled_from([{}, {"year": 2020}, {"year": 2020, "status": "single"}]),
)
def test_damage_gives_a_result_or_an_input_error(folder, name, edits, selectors):
    content = SOUND[name]
    for place, removed, inserted in edits:
        at = int(place * len(content))
        content = content[:at] + inserted + content[at + removed :]
    (folder / name).write_bytes(content)
    with contextlib.suppress(InputError):
        assert np.isfinite(read_table(name, HOUSEHOLDS, folder=folder).frame.income).all()
    with contextlib.suppress(InputError):
        assert read_schedule({"file": name, **selectors}, folder=folder).schedule.rates
    with contextlib.suppress(InputError):
        read_cells(name, folder=folder)
