"""What a result holds besides its summary and tables: the content of `layout.json`."""

from typing import Any, Literal

from pydantic import BaseModel, Field, model_validator

from taxwright.report.answer import Check, Unit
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
    money: list[str] = []
    words: dict[str, str] = {}
    verbatim: list[str] = []
    row_units: list[Unit] = []

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, stored: Any) -> Any:
        """Format 1 does not say which names are the user's, so all stay as they are."""
        if isinstance(stored, dict) and isinstance(stored.get("columns"), dict):
            return {"words": {name: name for name in stored["columns"]}, **stored}
        return stored


class Layout(BaseModel):
    """Enough to write the page and draw the figures again without the model."""

    title: str
    checks: list[Check]
    assumptions: list[str]
    tables: list[TableLayout]
    charts: list[Chart]
    # The kinds of export in the folder, which the next result may replace; none in format 1.
    exports: list[str] = []
