"""Files of Stata, SPSS, SAS and R, and what Parquet keeps of pandas."""

import bz2
import lzma
import struct

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest
import rdata
from readers.advice import advised, refusal
from readers.test_formats import saved

from taxwright.readers import Column, files
from taxwright.readers.formats import grid, statistical

PEOPLE = pd.DataFrame({"wage": [15.0, 22.0], "hours": [2000.0, 2000.0], "name": ["Ann", "Bo"]})
COLUMNS = [Column("wage"), Column("hours"), Column("name", "text")]
GROUPS = [Column("income"), Column("group", "text")]
WRITERS = {
    "a.sav": pyreadstat.write_sav,
    "a.zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "a.por": pyreadstat.write_por,
    "a.xpt": pyreadstat.write_xport,
    "a.rds": lambda frame, path: rdata.write_rds(path, frame),
    "a.rda": lambda frame, path: rdata.write_rda(path, {"people": frame}, compression="xz"),
    "a.RData": lambda frame, path: rdata.write_rda(path, {"a": frame}, compression="bzip2"),
    "ascii.rda": lambda frame, path: rdata.write_rda(path, {"a": frame}, file_format="ascii"),
}


@pytest.fixture
def written(tmp_path):
    def write(writer, *arguments, **options):
        writer(*arguments, str(tmp_path / "written"), **options)
        return (tmp_path / "written").read_bytes()

    return write


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_known_by_its_content(table, written, name):
    content = written(WRITERS[name], PEOPLE.astype({"name": object}))
    frame = table(content, COLUMNS, "unnamed").frame
    assert (frame.wage * frame.hours).mean() == 37_000
    assert list(frame.name) == ["Ann", "Bo"]
    refusal(table, content[: len(content) // 3], COLUMNS, name)


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_keeps_to_the_limit_on_rows(monkeypatch, table, written, name):
    content = written(WRITERS[name], pd.DataFrame({"income": np.arange(101.0)}))
    for module in (grid, statistical):
        monkeypatch.setattr(module, "MAX_ROWS", 100)
    refusal(table, content, match="101 rows.*past the limit of 100")


@pytest.mark.parametrize("pack", [lzma.compress, bz2.compress])
def test_other_compression_is_measured_unpacked(monkeypatch, table, pack):
    content = pack(b"income\n" + b"1\n" * 10_000)
    assert len(table(content).frame) == 10_000
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    refusal(table, content, match="past the limit of 10,000")


# R's serialization, for what the library cannot write.
def r_integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def r_text(text):
    return r_integers(0x40009, len(text)) + text.encode()


def r_vector(values, **attributes):
    kind = {str: 16, float: 14, int: 13, bytes: 19}[type(values[0])]
    pack = {16: r_text, 14: struct.Struct(">d").pack, 13: r_integers, 19: bytes}[kind]
    head = r_integers(kind | 0x200 * bool(attributes), len(values))
    tags = (r_integers(0x402, 1) + r_text(k.rstrip("_")) + v for k, v in attributes.items())
    return head + b"".join([*map(pack, values), *tags]) + r_integers(254) * bool(attributes)


def rds(**columns):
    frame = r_vector(
        [*columns.values()], names=r_vector([*columns]), class_=r_vector(["data.frame"])
    )
    return b"X\n" + r_integers(2, 0x40000, 0x20300) + frame


def test_factors_labels_and_missing_values_of_r(table):
    absent = -(2**31)
    factor = r_vector([2, 1, absent], levels=r_vector(["20", "10"]), class_=r_vector(["factor"]))
    labels = r_vector([1.0, 2.0], names=r_vector(["single", "joint"]))
    group = r_vector([2.0, 1.0, 1.0], labels=labels, class_=r_vector(["haven_labelled"]))
    content = rds(income=factor, group=group, age=r_vector([30, absent, 50]))
    frame = table(content, GROUPS, drop_missing=True).frame
    assert frame.to_dict("list") == {"income": [10, 20], "group": ["joint", "single"]}
    refusal(table, content, [Column("age")], match="row 2.*missing")


def test_a_short_r_file_cannot_stand_for_a_vast_one(table):
    def pair(value, rest):
        return r_integers(2) + value + rest

    name, package = (r_integers(1) + r_text(word) for word in ("compact_intseq", "base"))
    kind = pair(name, pair(package, pair(r_vector([13]), r_integers(254))))
    for length, vast in ((3.0, False), (2e9, True)):
        sequence = r_integers(238) + kind + r_vector([length, 1.0, 1.0]) + r_integers(254)
        if vast:
            refusal(table, rds(income=sequence), match="2,000,000,000 rows")
        else:
            assert list(table(rds(income=sequence)).frame.income) == [1, 2, 3]


def test_the_data_frame_of_an_r_workspace_is_found_or_chosen(table, written):
    def workspace(**objects):
        return written(lambda path: rdata.write_rda(path, objects))

    one, two = (pd.DataFrame({"income": [value]}) for value in (1.0, 2.0))
    assert list(table(workspace(desc=PEOPLE[["wage"]], data=two, n=3)).frame.income) == [2]
    message = refusal(table, workspace(a=one, b=two), match="data frames 'a', 'b'")
    assert list(table(workspace(a=one, b=two), **advised(message, "sheet")).frame.income) == [1]
    refusal(table, workspace(n=3), match="no data frame")


def test_spss_labels_and_declared_missing_values(table, written):
    frame = pd.DataFrame({"income": [10.0, -7.0, 30.0], "group": [1.0, 2.0, 2.0]})
    labels = {"group": {1: "single", 2: "joint"}}
    content = written(
        pyreadstat.write_sav, frame, variable_value_labels=labels, missing_ranges={"income": [-7]}
    )
    read = table(content, GROUPS, where={"group": "joint"}, drop_missing=True)
    assert read.frame.to_dict("list") == {"income": [30], "group": ["joint"]}


def test_repeated_labels_in_one_stata_column_spare_the_others(table):
    frame = pd.DataFrame({"income": [100.0, 200.0, 150.5, 300.0], "group": [1, 2, 1, 3]})
    labels = {"income": {100: "x", 200: "x"}, "group": {1: "single", 2: "joint", 3: "other"}}
    content = saved(frame.to_stata, value_labels=labels, write_index=False)
    read = table(content, GROUPS, where={"group": "!= single"})
    assert read.frame.to_dict("list") == {"income": [200, 300], "group": ["joint", "other"]}


def test_a_value_labeled_as_no_answer_is_not_an_income(table):
    frame = pd.DataFrame({"income": [100.0, 500.0, 900.0]})
    content = saved(frame.to_stata, value_labels={"income": {500: "Refused"}}, write_index=False)
    fix = advised(refusal(table, content, match="500 looks like a code"), "missing", "drop_missing")
    assert list(table(content, **fix).frame.income) == [100, 900]


YEARS = pd.to_datetime(["2020", "2020", "2021", "2021"])
DATED = pd.DataFrame(
    {"year": YEARS, "threshold": [0, 10_000, 0, 20_000], "rate": [0.1, 0.2, 0.1, 0.3]}
)


@pytest.mark.parametrize(
    "content",
    [
        saved(DATED.to_stata, convert_dates={"year": "ty"}, write_index=False),
        saved(DATED.to_parquet),
        saved(DATED.assign(year=YEARS.to_period("Y")).set_index("year").to_parquet),
    ],
    ids=["%ty", "dates", "periods"],
)
def test_a_year_stored_as_a_date_selects(brackets, table, content):
    assert brackets(content, year=2021) == {0: 0.1, 20_000: 0.3}
    assert list(table(content, [Column("rate")], where={"year": 2021}).frame.rate) == [0.1, 0.3]


def test_a_named_range_index_in_parquet_selects(table):
    frame = pd.DataFrame({"income": [1.0, 2.0, 3.0]}, pd.RangeIndex(2020, 2023, name="year"))
    assert list(table(saved(frame.to_parquet), where={"year": 2021}).frame.income) == [2]


def test_binary_strings_in_parquet_are_text(table):
    columns = pa.table({"income": [b"1.5", b"2"], "group": [b"single", "célibataire".encode()]})
    content = saved(lambda buffer: pyarrow.parquet.write_table(columns, buffer))
    read = table(content, GROUPS, where={"group": "!= single"})
    assert read.frame.to_dict("list") == {"income": [2], "group": ["célibataire"]}
