"""From an answer to a result folder: one figure style and one page."""

from taxwright.report.answer import Answer, Check, ResultTable, Unit
from taxwright.report.assemble import assemble
from taxwright.report.cells import preview, shown_columns
from taxwright.report.charts import (
    Axis,
    Bars,
    Chart,
    Contours,
    Heatmap,
    Layer,
    Line,
    Panel,
    Points,
    Rule,
    Span,
)
from taxwright.report.exports import export_kinds
from taxwright.report.folder import PAGE, check_destination
from taxwright.report.overlay import overlay
from taxwright.report.palette import PALETTE
from taxwright.report.rendering import drawing_processes
from taxwright.report.result import Result, layout_of, load, summary_json
from taxwright.report.settings import currency_of, dotted_keys, dotted_settings
