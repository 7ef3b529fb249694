"""Formats whose columns have names and types: DataFrames, Parquet and Stata."""

import hashlib
import io
import warnings
from dataclasses import replace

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
        names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
        return Grid([_from_arrow(column) for column in table.columns], file.label, names=names)


def read_stata(file: File) -> Grid:
    with decoding("Stata file", file.label), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on old files' encodings.
        with pd.read_stata(io.BytesIO(file.content), iterator=True) as reader:
            codes = reader.read(convert_categoricals=False)
            labelled = bool(reader.value_labels())
        grid = read_frame(codes, file.label)
        if labelled:
            _attach_labels(grid, file)
    return grid


def _attach_labels(grid: Grid, file: File) -> None:
    try:
        named = pd.read_stata(io.BytesIO(file.content))
    except ValueError:
        grid.notes.append("Value labels are not unique, so the codes were read in their place.")
        return
    for position, (_, series) in enumerate(named.items()):
        if isinstance(series.dtype, pd.CategoricalDtype):
            labels = _from_series(series.astype(object)).text
            grid.columns[position] = replace(grid.columns[position], labels=labels)
