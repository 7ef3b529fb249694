"""Bytes to cells: each file format, and the choice among them."""

from taxwright.readers.formats.documents import load_json, load_toml, load_yaml
from taxwright.readers.formats.grid import Grid, RawColumn, check_size, matches, to_mask
from taxwright.readers.formats.opening import file_grid, open_grid
