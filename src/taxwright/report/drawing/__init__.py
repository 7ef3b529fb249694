"""Charts drawn by Matplotlib, which nothing else imports."""

from taxwright.report.drawing.figure import draw, export
