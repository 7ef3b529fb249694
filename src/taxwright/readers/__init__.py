"""Users' files, as they are really saved, turned into validated tables and schedules."""

from taxwright.readers.changes import ChangesReading, read_changes
from taxwright.readers.confinement import (
    PermittedFile,
    confined_to,
    confinement,
    unconfined,
    version,
)
from taxwright.readers.files import SMALLER, has_file, locate
from taxwright.readers.limits import MAX_FILE_BYTES
from taxwright.readers.numerals import parse_number, parse_range
from taxwright.readers.schedules import ScheduleReading, bundled_schedules, read_schedule
from taxwright.readers.sources import Default, ScheduleSource, TableSource
from taxwright.readers.surveys import (
    Cells,
    Counts,
    Spending,
    read_cells,
    read_counts,
    read_spending,
    reconcile_work,
)
from taxwright.readers.tables import (
    WEIGHT,
    Column,
    Kind,
    Table,
    find_columns,
    name_rows,
    read_table,
)
from taxwright.readers.text import fold, parse_rate, quote, read_text

__all__ = [
    "WEIGHT",
    "Cells",
    "Column",
    "ScheduleReading",
    "ScheduleSource",
    "Table",
    "TableSource",
    "parse_number",
    "parse_range",
    "parse_rate",
    "read_cells",
    "read_schedule",
    "read_table",
    "read_text",
]
