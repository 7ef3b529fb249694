"""Formats whose columns have names and types: DataFrames and Parquet."""

import hashlib
import re

import pandas as pd
import pyarrow as pa

from taxwright.core.errors import check_limit
from taxwright.readers.files import SMALLER, File, decoding
from taxwright.readers.formats.grid import Grid, RawColumn, check_size
from taxwright.readers.limits import MAX_FILE_BYTES


def read_frame(frame: pd.DataFrame, label: str) -> Grid:
    check_size(len(frame), len(frame.columns), label)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_from_series(series) for _, series in frame.items()]
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    return Grid(columns, label, names=[name.strip() for name in names])


def frame_checksum(grid: Grid) -> str:
    """A checksum of the values alone, whatever the frame's index and layout in memory."""
    digest = hashlib.sha256(repr(grid.names).encode())
    for column in grid.columns:
        if column.is_text:
            digest.update("\0".join(column.text.to_pylist()).encode())
        else:
            digest.update(column.cells.to_numpy(zero_copy_only=False).astype(float).tobytes())
    return digest.hexdigest()


def _from_series(series: pd.Series) -> RawColumn:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.astype(str).where(series.notna())
    try:
        return _from_arrow(pa.array(series, from_pandas=True))
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        return RawColumn.of(series.astype(object).where(series.notna(), None).tolist())


def _from_arrow(cells: pa.Array | pa.ChunkedArray) -> RawColumn:
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if pa.types.is_boolean(cells.type):
        return RawColumn(cells.cast(pa.int8()))
    if pa.types.is_floating(cells.type):
        return RawColumn(cells.cast(pa.float64()))
    if pa.types.is_decimal(cells.type):
        return RawColumn(cells.cast(pa.string()).cast(pa.float64()))
    column = RawColumn(cells)
    if column.is_text or pa.types.is_integer(cells.type):
        return column
    return RawColumn.of(cells.to_pylist())


def read_parquet(file: File) -> Grid:
    import pyarrow.parquet

    with decoding("Parquet file", file.label):
        reader = pyarrow.parquet.ParquetFile(pa.BufferReader(file.content))
        layout = reader.metadata
        check_size(layout.num_rows, layout.num_columns, file.label)
        size = sum(layout.row_group(at).total_byte_size for at in range(layout.num_row_groups))
        check_limit("bytes once unpacked", size, 4 * MAX_FILE_BYTES, fix=SMALLER, place=file.label)
        table = reader.read(use_threads=False)
        table.validate(full=True)
        return _with_pandas_labels(table, file.label)


def _with_pandas_labels(table: pa.Table, label: str) -> Grid:
    """pandas keeps a named range index, and the meaning of periods, beside the columns."""
    written = table.schema.pandas_metadata or {}
    kinds = {entry["field_name"]: str(entry["numpy_type"]) for entry in written.get("columns", [])}
    names, columns = [], []
    for index in written.get("index_columns", []):
        if isinstance(index, dict) and index["name"] not in (None, *table.column_names):
            steps = range(index["start"], index["stop"], index["step"])
            if len(steps) == table.num_rows:
                names.append(str(index["name"]))
                columns.append(RawColumn(pa.array(steps, pa.int64())))
    for name, cells in zip(table.column_names, table.columns, strict=True):
        names.append("" if name.startswith("__index_level_") else name)
        if period := re.fullmatch(r"period\[(.+)\]", kinds.get(name, "")):
            ordinals = cells.cast(pa.int64()).fill_null(pd.NaT.value).to_numpy()
            periods = pd.PeriodIndex.from_ordinals(ordinals, freq=period[1])
            columns.append(_from_series(pd.Series(periods)))
        else:
            columns.append(_from_arrow(cells))
    return Grid(columns, label, names=names)
