"""Users' files, as they are really saved, turned into validated tables and schedules."""

from taxwright.readers.cells import Cells, read_cells
from taxwright.readers.columns import WEIGHT, Column
from taxwright.readers.numerals import parse_number
from taxwright.readers.ranges import parse_range
from taxwright.readers.schedules.reading import ScheduleReading, read_schedule
from taxwright.readers.sources import ScheduleSource, TableSource
from taxwright.readers.survey_counts import Counts, read_counts
from taxwright.readers.survey_spending import Spending, read_spending
from taxwright.readers.table import Table, read_table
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
