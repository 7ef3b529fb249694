"""A table for LaTeX, which needs the package booktabs and no other."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from taxwright.core.formatting import SUPERSCRIPTS
from taxwright.report.cells import ShownColumn
from taxwright.report.layout import TableLayout

# What an A4 or letter page with margins of an inch holds in small type.
ROWS_A_PAGE = 36
LETTERS_A_LINE = 100
COLUMN_GAP = 3
NARROWEST_HEADING, WIDEST_TEXT = 10, 34

_SIGNS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a line's end, these would be its options
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "\N{NO-BREAK SPACE}": "~",
    "\N{NARROW NO-BREAK SPACE}": r"\,",
    "−": "$-$",
    "–": "--",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "₹": "Rs~",
    **{raised: f"$^{{{sign}}}$" for sign, raised in SUPERSCRIPTS.items()},
}
_ESCAPES = str.maketrans(_SIGNS)


def escaped(text: str) -> str:
    one_line = re.sub(r"[\x00-\x1f\x7f]+", " ", text)
    return re.sub(r"-(?=-)", "-{}", one_line).translate(_ESCAPES)


def latex_table(table: TableLayout, columns: Sequence[ShownColumn]) -> str:
    """One float, or several where the table is too wide or too long for a page."""
    floats: list[str] = []
    for part in _parts(columns):
        texts = [column.texts for column in part]
        for start in range(0, max(table.rows, 1), ROWS_A_PAGE):
            rows = zip(*(cells[start : start + ROWS_A_PAGE] for cells in texts), strict=True)
            floats.append(_float(table, part, list(rows), continued=bool(floats)))
    return "% Needs \\usepackage{booktabs}.\n" + "\n".join(floats)


def _width(column: ShownColumn) -> int:
    """In letters. Headings and long texts wrap."""
    cells = min(max(map(len, column.texts), default=0), WIDEST_TEXT)
    words = max(map(len, column.heading.split()), default=0)
    return max(cells, min(words, WIDEST_TEXT), min(len(column.heading), NARROWEST_HEADING))


def _parts(columns: Sequence[ShownColumn]) -> Iterator[list[ShownColumn]]:
    """As many columns as fit a line, each time behind those that name the rows."""
    naming = 2 if len(columns) > 2 and columns[0].values.duplicated().any() else 1
    part = list(columns[:naming])
    for column in columns[naming:]:
        width = sum(_width(each) + COLUMN_GAP for each in (*part, column))
        if width > LETTERS_A_LINE + COLUMN_GAP and len(part) > naming:
            yield part
            part = list(columns[:naming])
        part.append(column)
    yield part


def _float(
    table: TableLayout, part: list[ShownColumn], rows: list[tuple[str, ...]], continued: bool
) -> str:
    def line(cells: Iterator[str]) -> str:
        return "    " + " & ".join(cells) + r" \\"

    caption = escaped(table.caption.replace("`", ""))
    note = [rf"  \par\medskip\parbox{{\linewidth}}{{\footnotesize {caption}}}"]
    lines = [
        r"\begin{table}[htbp]",
        r"  \centering\small",
        *[r"  \addtocounter{table}{-1}"] * continued,
        rf"  \caption{{{escaped(table.title)}{' (continued)' * continued}}}",
        *[rf"  \label{{tab:{table.name.replace('_', '-')}}}"] * (not continued),
        rf"  \begin{{tabular}}{{{''.join(map(_alignment, part))}}}",
        r"    \toprule",
        line(map(_heading, part)),
        r"    \midrule",
        *(line(map(_cell, part, row)) for row in rows),
        r"    \bottomrule",
        r"  \end{tabular}",
        *note * bool(table.caption and not continued),
        r"\end{table}",
        # LaTeX holds back only so many floats.
        *[r"\clearpage"] * (continued and table.rows > ROWS_A_PAGE / 2),
    ]
    return "\n".join(lines) + "\n"


def _alignment(column: ShownColumn) -> str:
    if column.unit != "text":
        return "r"
    return f"p{{{WIDEST_TEXT / 2:g}em}}" if any(len(t) > WIDEST_TEXT for t in column.texts) else "l"


def _heading(column: ShownColumn) -> str:
    lines = textwrap.wrap(column.heading, max(_width(column), 1), break_on_hyphens=False)
    if len(lines) <= 1:
        return escaped(column.heading)
    side, stacked = "l" if column.unit == "text" else "r", r" \\ ".join(map(escaped, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _cell(column: ShownColumn, text: str) -> str:
    return escaped(text if column.unit == "text" else text.replace("-", "−"))
