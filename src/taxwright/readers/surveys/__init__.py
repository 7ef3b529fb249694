"""Statistical offices' tables of counts and spending by income class."""

from taxwright.readers.surveys.brackets import Counts
from taxwright.readers.surveys.cells import Cells, read_cells
from taxwright.readers.surveys.counts import read_counts
from taxwright.readers.surveys.spending import Spending, read_spending
from taxwright.readers.surveys.work import reconcile_work
