"""A script that reads an SPSS or SAS file for `statistical`, in a process of its own.

A damaged file can crash the C library that parses it, and must not take the caller along. The
arguments are the file, its kind, the limits on rows and on cells, and where to write the answer.
"""

import pickle
import sys
from pathlib import Path


def main(path: str, kind: str, most_rows: str, most_cells: str, answer: str) -> None:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    layout = read(path, metadataonly=True, output_format="dict")[1]
    rows, width = layout.number_rows or 0, layout.number_columns
    most = min(int(most_rows), int(most_cells) // max(width, 1))
    columns = {}
    if rows <= most:
        # Some of these formats do not state their length, so one row too many shows it.
        columns, layout = read(path, row_limit=0 if rows > 0 else most + 1, output_format="dict")
    Path(answer).write_bytes(pickle.dumps((rows, width, columns, layout.variable_value_labels)))


if __name__ == "__main__":
    main(*sys.argv[1:])
