"""Cells to columns: the header, the rows that are data, and their values."""

from taxwright.readers.tables.body import Body, name_rows
from taxwright.readers.tables.codes import plain_codes
from taxwright.readers.tables.columns import WEIGHT, Column, Kind, entry, mapping, misspells
from taxwright.readers.tables.doubts import periods_in_a_year, stated_unit
from taxwright.readers.tables.filters import apply_filters
from taxwright.readers.tables.headers import Header, find_header, without_unit
from taxwright.readers.tables.members import Members
from taxwright.readers.tables.table import Table, find_columns, read_table
from taxwright.readers.tables.tidy import check_row_lengths, drop_non_data
from taxwright.readers.tables.totals import drop_totals
from taxwright.readers.tables.units import as_fractions, read_scale, unit_of_whole_column
from taxwright.readers.tables.values import file_decimal, read_numbers
