"""Reading a million households, and refusing input that is past a limit."""

import gzip
import io
import lzma
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import rdata
from harness import Measurement, best_seconds, fresh_process

from taxwright.readers import WEIGHT, Column, read_table

ROWS = 1_000_000
UNITS = {"wage": "hourly pay", "hours": "hours", "other_income": "money"}
COLUMNS = [Column("id", "text"), *(Column(name, unit=UNITS[name]) for name in UNITS), WEIGHT]

# Prints the seconds from opening the file to its refusal, in a process capped at 2 GB.
REFUSAL = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000, 2_000_000_000))
from taxwright.core.errors import InputError
from taxwright.readers import read_schedule
start = time.perf_counter()
try:
    read_schedule(sys.argv[1], folder=".")
except InputError as error:
    assert "past the limit" in str(error), error
    print(time.perf_counter() - start)
"""


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        yield from _reading(Path(name))
        for what, path in _oversized(Path(name)):
            seconds = float(fresh_process("-c", REFUSAL, str(path)).output)
            yield Measurement(f"Refuse {what}, under a 2 GB cap", seconds, "s", at_most=2)
            path.unlink()


def _reading(folder: Path) -> Iterator[Measurement]:
    random = np.random.default_rng(0)
    households = pd.DataFrame(
        {
            "id": np.arange(ROWS),
            "wage": random.lognormal(3, 0.5, ROWS).round(2),
            "hours": random.integers(0, 3000, ROWS),
            "other_income": random.normal(20_000, 30_000, ROWS).round(2),
            "weight": random.uniform(50, 500, ROWS).round(4),
        }
    )
    path = folder / "households.csv"
    for kind, options in {"clean": {}, "decimal-comma": {"sep": ";", "decimal": ","}}.items():
        households.to_csv(path, index=False, **options)
        baseline = best_seconds(lambda options=options: pd.read_csv(path, **options))
        yield Measurement(
            f"Read a {kind} CSV of a million rows",
            best_seconds(lambda: read_table(path, COLUMNS, folder=folder)),
            "s",
            at_most=None if options else 4 * baseline,
            baseline=baseline,
            baseline_name="pandas.read_csv",
        )


def _oversized(folder: Path) -> Iterator[tuple[str, Path]]:
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ100000"] = "threshold", 1
    book.save(workbook := io.BytesIO())
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, 1) as archive:
        archive.writestr("a.csv", bytes(600_000_000))
    pd.DataFrame({"rate": np.zeros(11 * ROWS)}).to_parquet(parquet := io.BytesIO())
    long = pd.DataFrame({"rate": np.zeros(11 * ROWS)})
    with tempfile.TemporaryDirectory() as name:
        pyreadstat.write_sav(long, f"{name}/a", row_compress=True)
        rdata.write_rds(f"{name}/b", long)
        spss, r = (Path(name, file).read_bytes() for file in "ab")
    aliases = "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(35))
    files = {
        "11 million CSV rows": ("a.csv", b"threshold,rate\n" + b"12345.67,0.25\n" * 11 * ROWS),
        "11 million Parquet rows": ("a.parquet", parquet.getvalue()),
        "11 million SPSS rows": ("a.sav", spss),
        "11 million R rows": ("a.rds", r),
        "an xz file that unpacks to 4 GB": ("a.csv.xz", lzma.compress(b"1" * 10**7) * 400),
        "a gzip file that unpacks to 4 GB": ("a.csv.gz", gzip.compress(b"1" * 10**7) * 400),
        "a zip file that unpacks to 600 MB": ("a.zip", packed.getvalue()),
        "a sheet that spans 70 million cells": ("a.xlsx", workbook.getvalue()),
        "YAML aliases for 2^36 values": ("a.yaml", f"a0: &a0 [1, 1]\n{aliases}".encode()),
        "JSON nested 100,000 deep": ("a.json", b"[" * 100_000),
        "a million brackets": ("a.csv", b"threshold,rate\n" + b"12345.67,0.25\n" * ROWS),
    }
    for what, (name, content) in files.items():
        (folder / name).write_bytes(content)
        yield what, folder / name
