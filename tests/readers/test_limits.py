"""Input past a limit is refused, however small the file that stands for it."""

import gzip
import json

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pytest
from readers.test_formats import saved, zipped

from taxwright.core.errors import InputError
from taxwright.readers import Column, files, read_table
from taxwright.readers.formats import grid

ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(35))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))
DOCUMENTS = {
    "aliases.yaml": (ALIASES, "values"),
    "chain.yaml": (CHAIN, "levels of nesting"),
    "deep.yaml": ("[" * 100 + "]" * 100, "levels of nesting"),
    "deep.json": ("[" * 100_000, "levels of nesting"),
    "deep.toml": ("a = " + "[" * 100_000, "levels of nesting"),
    "dotted.toml": ("a." * 5_000 + "a = 1", "levels of nesting"),
    "long.json": (" " * 5_000_001, "bytes"),
    "many.json": (json.dumps([[n, 0.1] for n in range(201)]), "brackets"),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_documents(brackets, name):
    text, what = DOCUMENTS[name]
    with pytest.raises(InputError, match=f"{what} is past the limit"):
        brackets(text, name)


def test_an_alias_within_the_limit_is_read_and_a_circular_one_refused(brackets):
    text = "first: &first {threshold: 0, rate: 0.1}\nbrackets: [*first, {<<: *first, threshold: 9}]"
    assert brackets(text, "a.yaml") == {0: 0.1, 9: 0.1}
    with pytest.raises(InputError, match="alias"):
        brackets("a: &a [*a]", "a.yaml")


def test_packed_files_are_measured_unpacked(monkeypatch, table):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    text = b"income\n" + b"1\n" * 10_000
    for content in (gzip.compress(text), gzip.compress(text[:5000]) * 3, zipped({"a.csv": text})):
        with pytest.raises(InputError, match="past the limit of 10,000"):
            table(content)


def test_rows_and_columns(monkeypatch, table):
    with pytest.raises(InputError, match="20,001 columns is past the limit"):
        table("income" + ",x" * 20_000 + "\n1\n")
    monkeypatch.setattr(grid, "MAX_ROWS", 100)
    frame = pd.DataFrame({"income": np.ones(101)})
    assert len(table(frame[:100].to_csv()).frame) == 100
    for content in (frame.to_csv(), saved(frame.to_parquet), saved(frame.to_stata)):
        with pytest.raises(InputError, match=r"101 rows.*past the limit of 100"):
            table(content)
    with pytest.raises(InputError, match="past the limit"):
        read_table(frame, [Column("income")], folder=".")


def test_one_far_cell_does_not_fill_the_memory(table):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ100000"] = "income", 1
    with pytest.raises(InputError, match=r"70,200,000 cells \(about .* GB\) is past the limit"):
        table(saved(book.save))


@pytest.mark.parametrize("limit", [1, 2])
def test_a_large_file_is_read_within_the_thread_limit(monkeypatch, table, limit):
    monkeypatch.setenv("NUMBA_NUM_THREADS", str(limit))
    usual, parse, allowed = pa.cpu_count(), pyarrow.csv.read_csv, []

    def watched(source, options, *rest):
        allowed.append(pa.cpu_count() if options.use_threads else 1)
        return parse(source, options, *rest)

    monkeypatch.setattr(pyarrow.csv, "read_csv", watched)
    pa.set_cpu_count(8)
    try:
        found = table("income,weight\n" + "12345.678901234,1.2345678901234\n" * 200_000)
        assert pa.cpu_count() == 8
    finally:
        pa.set_cpu_count(usual)
    assert allowed == [limit]
    assert (found.frame["income"] == 12345.678901234).sum() == 200_000
