"""What a result holds besides its summary and tables: the content of `layout.json`."""

from typing import Literal

from pydantic import BaseModel, Field

from taxwright.report.answer import Check
from taxwright.report.charts import Chart

Kind = Literal["number", "integer", "boolean", "text"]


class TableLayout(BaseModel):
    """How to read one CSV file back, and how to show it."""

    name: str = Field(pattern=r"^[a-z0-9_]+$")
    title: str
    caption: str
    rows: int
    columns: dict[str, Kind]
    percent: list[str]
    shown: bool
    leads: bool
    digits: int
    # Format 1 has none of these, and shows the columns' own names.
    money: list[str] = []
    words: dict[str, str] = {}


class Layout(BaseModel):
    """Enough to write the page and draw the figures again without the model."""

    title: str
    checks: list[Check]
    assumptions: list[str]
    tables: list[TableLayout]
    charts: list[Chart]
