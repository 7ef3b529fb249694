"""The data files of statistical packages: Stata, SPSS, SAS and R."""

import io
import pickle
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from taxwright.core.errors import check_limit
from taxwright.readers.files import SMALLER, File, decoding
from taxwright.readers.formats.frames import read_frame
from taxwright.readers.formats.grid import Grid, RawColumn, check_size
from taxwright.readers.formats.workbook import choose_sheet
from taxwright.readers.limits import MAX_CELLS, MAX_ROWS
from taxwright.readers.text import quote


@contextmanager
def _quietly(kind: str, file: File) -> Iterator[None]:
    with decoding(kind, file.label), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The libraries remark on encodings and unknown classes.
        yield


def read_stata(file: File) -> Grid:
    with (
        _quietly("Stata file", file),
        pd.read_stata(io.BytesIO(file.content), iterator=True) as dta,
    ):
        sets = dta.value_labels()
        # pandas has no public way to a column's display format, or to its set of labels.
        check_size(dta._nobs, dta._nvar, file.label)
        frame = dta.read(convert_categoricals=False)
        for name, display in zip(frame.columns, dta._fmtlist, strict=True):
            if display.lstrip("%-").startswith("ty") and len(frame):
                frame[name] = frame[name].map(lambda day: day.year)
        named = zip(frame.columns, dta._lbllist, strict=True)
        return _labeled(frame, {name: sets.get(key, {}) for name, key in named}, file.label)


def read_spss_or_sas(file: File, extension: str) -> Grid:
    """`extension` is sav, por, sas7bdat or xport. Values that the file declares missing are so."""
    kind = "SPSS file" if extension in ("sav", "por") else "SAS file"
    script = Path(__file__).with_name("readstat_process.py")
    with tempfile.TemporaryDirectory() as folder, decoding(kind, file.label):
        path, answer = Path(folder, "table"), Path(folder, "answer")
        path.write_bytes(file.content)
        arguments = map(str, (script, path, extension, MAX_ROWS, MAX_CELLS, answer))
        ended = subprocess.run([sys.executable, "-P", *arguments], capture_output=True, check=False)
        if ended.returncode:
            last_line = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(last_line.partition(": ")[2] or "its parser crashed")
        rows, width, columns, labels = pickle.loads(answer.read_bytes())  # the script's own output
        check_size(rows, width, file.label)
        return _labeled(pd.DataFrame(columns), labels, file.label)


def _labeled(frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], label: str) -> Grid:
    grid = read_frame(frame, label)
    pairs = zip(grid.columns, frame.columns, strict=True)
    grid.columns = [_with_labels(column, labels.get(name, {})) for column, name in pairs]
    return grid


def _with_labels(column: RawColumn, labels: Mapping[Any, str]) -> RawColumn:
    """A code without a label stands for itself."""
    if not labels or column.is_text:
        return column
    coded = column.cells.dictionary_encode(null_encoding="encode")
    names = RawColumn.of([labels.get(code, code) for code in coded.dictionary.to_pylist()])
    return replace(column, labels=names.text.take(coded.indices))


def read_r(file: File, chosen: str | int | None) -> Iterator[tuple[str, Grid]]:
    """The chosen data frame, or else each one. Nothing in the file is evaluated."""
    from rdata import conversion, parser

    with _quietly("R data file", file):
        parsed = parser.parse_data(
            file.content, altrep_constructor_dict=_bounded(parser.DEFAULT_ALTREP_MAP, file.label)
        )
        convert = conversion.SimpleConverter(
            constructor_dict={}, default_encoding=parsed.extra.encoding or "utf-8"
        ).convert
        objects, node = {}, parsed.object
        while node.info.type == parser.RObjectType.LIST:  # what `save` writes
            objects[str(convert(node.tag))], node = node.value
        objects = objects or {"": parsed.object}
        frames = {
            n: o for n, o in objects.items() if "data.frame" in _attribute(o, "class", convert)
        }
    for name in frames if chosen is None else [choose_sheet(list(frames), chosen, file.label)]:
        label = f"{file.label}, data frame {quote(name)}" if len(frames) > 1 else file.label
        with _quietly("R data file", file):
            grid = _r_frame(frames[name], convert, label)
        grid.notes += [f"Read the data frame {quote(name)}."] if name else []
        yield name, grid


def _bounded(expanders: Mapping[bytes, Any], label: str) -> dict[bytes, Any]:
    """R stores a sequence such as 1:1e9 as its length, start and step."""
    lengths: list[int] = []

    def checked(expand: Any) -> Any:
        def within_limits(state: Any) -> Any:
            lengths.append(int(state.value[0]))
            check_size(lengths[-1], 1, label)
            check_limit("cells", sum(lengths), MAX_CELLS, fix=SMALLER, place=label)
            return expand(state)

        return within_limits

    return {name: checked(f) if b"compact" in name else f for name, f in expanders.items()}


def _attribute_node(node: Any, name: str, convert: Any) -> Any:
    entry = node.attributes
    while entry is not None and entry.tag is not None:
        if convert(entry.tag) == name:
            return entry.value[0]
        entry = entry.value[1]
    return None


def _attribute(node: Any, name: str, convert: Any) -> list[Any]:
    found = _attribute_node(node, name, convert)
    return [] if found is None else _r_values(found, convert)


def _r_values(node: Any, convert: Any) -> list[Any]:
    return [convert(v) for v in node.value] if node.info.type.name == "STR" else node.value.tolist()


def _r_frame(node: Any, convert: Any, label: str) -> Grid:
    """Columns that hold lists or matrices are left out, since no model reads them."""
    named = zip(_attribute(node, "names", convert), node.value, strict=True)
    plain = [
        (str(name), column)
        for name, column in named
        if column.info.type.name in ("LGL", "INT", "REAL", "STR")
        and np.prod(_attribute(column, "dim", convert)[1:]) == 1
    ]
    lengths = {len(column.value) for _, column in plain}
    if len(lengths) > 1:
        raise ValueError("its columns differ in length")
    check_size(max(lengths, default=0), len(plain), label)
    columns = [_r_column(column, convert) for _, column in plain]
    return Grid(columns, label, names=[name.strip() for name, _ in plain])


def _r_column(node: Any, convert: Any) -> RawColumn:
    if node.info.type.name == "STR":
        return RawColumn.of(_r_values(node, convert))
    classes = _attribute(node, "class", convert)
    values, absent = np.ma.getdata(node.value), np.ma.getmaskarray(node.value)
    if "integer64" in classes:
        values = values.view(np.int64)
        absent = values == np.iinfo(np.int64).min
    elif values.dtype.kind == "f":
        absent = np.isnan(values) | np.isin(values, _attribute(node, "na_values", convert))
        if declared := _attribute(node, "na_range", convert):
            absent |= (declared[0] <= values) & (values <= declared[1])
    else:
        values = values.astype(np.int32)
    if "factor" in classes:
        levels = RawColumn.of(_attribute(node, "levels", convert)).cells
        return RawColumn(levels.take(pa.array(values - 1, mask=absent)))
    if "Date" in classes:
        days = pa.array(np.where(absent, 0, values).astype(np.int32), mask=absent)
        return RawColumn(days.cast(pa.date32()).cast(pa.string()))
    column = RawColumn(pa.array(values, mask=absent))
    if (codes := _attribute_node(node, "labels", convert)) is None:  # as the haven package has them
        return column
    pairs = zip(_r_values(codes, convert), _attribute(codes, "names", convert), strict=False)
    return _with_labels(column, dict(pairs))
