"""What `--export` adds to a result folder."""

from taxwright.report.exports.kinds import PICTURES, WORKBOOK, export_kinds, exported_files
from taxwright.report.exports.latex import latex_table
from taxwright.report.exports.workbook import write_workbook
