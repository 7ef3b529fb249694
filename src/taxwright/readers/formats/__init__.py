"""Bytes to cells: each file format, and the choice among them."""

from taxwright.readers.formats.documents import (
    LOADERS,
    Unquoted,
    document_text,
    load_json,
    load_yaml,
)
from taxwright.readers.formats.grid import (
    STALE,
    Grid,
    RawColumn,
    check_size,
    fault_error,
    matches,
    to_mask,
    unmerged,
)
from taxwright.readers.formats.opening import file_grid, open_grid
