"""Result tables as CSV files: full precision, and text that a spreadsheet does not run."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from taxwright.report.layout import TableLayout

DTYPES: dict[str, Any] = {"number": "float64", "integer": "int64", "boolean": "bool", "text": str}

# A leading apostrophe makes a cell text. One that was there is doubled, so that reading undoes it.
_FORMULA = r"^(\s*[=+\-@]|['\t\r])"


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    header = io.StringIO()
    csv.writer(header).writerow(re.sub(_FORMULA, r"'\1", str(name)) for name in frame.columns)
    columns = [
        column if column.dtype.kind in "fiub" else column.str.replace(_FORMULA, r"'\1", regex=True)
        for _, column in frame.items()
    ]
    table = pa.table([pa.array(c, from_pandas=True) for c in columns], names=list(frame.columns))
    with path.open("wb") as file:
        file.write(header.getvalue().removesuffix("\r\n").encode() + b"\n")
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))


def read_csv(path: Path, layout: TableLayout) -> pd.DataFrame:
    types = {name: np.dtype(DTYPES[kind]) for name, kind in layout.columns.items()}
    table = pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(column_names=list(layout.columns), skip_rows_after_names=1),
        pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types={name: pa.from_numpy_dtype(dtype) for name, dtype in types.items()}
        ),
    )
    frame = table.to_pandas()
    if len(frame) != layout.rows:
        raise ValueError(f"{path.name} has {len(frame):,} rows and had {layout.rows:,}")
    for name, kind in layout.columns.items():
        if kind == "text":
            frame[name] = frame[name].str.removeprefix("'")
    return frame
