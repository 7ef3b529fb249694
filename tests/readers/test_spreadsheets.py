"""What a sheet shows and does not store: errors, uncalculated formulas, merges and padding."""

import io

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, text
from odf import table as ods
from readers.advice import advised, refusal
from readers.test_formats import saved

from taxwright import calibrate_goods, calibrate_income
from taxwright.readers import Column

WAGE = [Column("hours"), Column("wage", blank_ok=True)]


def xlsx(rows, merged=(), number_format=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    for cell in book.active["B"] if number_format else ():
        cell.number_format = number_format
    return saved(book.save)


def with_saved_values(rows, values):
    """XlsxWriter saves whatever value it is told a formula has, and asks for a recalculation."""
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet, values = book.add_worksheet(), iter(values)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if str(cell).startswith("="):
                    sheet.write_formula(r, c, cell, None, next(values))
                else:
                    sheet.write(r, c, cell)
    return buffer.getvalue()


def xls(rows, number_format="General"):
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("only"), xlwt.easyxf(num_format_str=number_format)
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(r).set_cell_error(c, "#REF!")
            else:
                cell = xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell
                sheet.write(r, c, cell, style if c == 1 else xlwt.Style.default_style)
    return saved(book.save)


def opendoc(rows, spans=None):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), ods.Table(name="only")
    for r, row in enumerate(rows):
        sheet.addElement(line := ods.TableRow())
        for c, value in enumerate(row):
            if value is None:
                cell = ods.CoveredTableCell()
            elif value == "#REF!":
                cell = ods.TableCell(formula="of:=[.#REF!]", valuetype="string", stringvalue="")
                cell.addElement(text.P(text=value))
            elif str(value).startswith("="):
                cell = ods.TableCell(formula="of:" + value)
            elif isinstance(value, str):
                cell = ods.TableCell(valuetype="string")
                cell.addElement(text.P(text=value))
            else:
                cell = ods.TableCell(valuetype="float", value=value)
            if (r, c) in (spans or {}):
                cell.setAttribute("numberrowsspanned", spans[r, c])
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    return saved(book.write)


def as_csv(rows):
    return "\n".join(",".join("" if c is None else str(c) for c in row) for row in rows)


@pytest.mark.parametrize("write", [xlsx, xls, opendoc, as_csv])
def test_an_error_cell_is_not_an_open_bracket(brackets, write):
    rows = [["lower", "rate"], [12_000, 0.2], [50_000, 0.4], ["#REF!", 0.45]]
    refusal(brackets, write(rows), match="cell A4 holds the error #REF!")
    rows[3][0] = 125_000
    assert brackets(write(rows))[125_000] == 0.45


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#VALUE!"])
def test_no_error_is_a_blank_bound(brackets, error):
    refusal(brackets, xlsx([["threshold", "rate"], [900, 0.2], [error, 0.4]]), match="cell A3")


@pytest.mark.parametrize("write", [xlsx, as_csv])
def test_a_last_row_of_errors_is_not_a_footnote(table, write):
    content = write([["id", "income"], ["a", 1], ["b", 2], ["#REF!", "#REF!"]])
    refusal(table, content, match="cell B4")
    read = table(content, drop_missing=True)
    assert list(read.frame.income) == [1, 2]
    assert "error cells" in read.warnings[0]


def test_an_error_is_neither_a_group_nor_a_reason_to_filter(table):
    content = xlsx([["group", "income"], ["a", 1], ["#REF!", 2]])
    refusal(table, content, [Column("group", "text"), Column("income")], match="cell A3")
    refusal(table, content, where={"group": "a"}, match="cell A3")
    assert list(table(content).frame.income) == [1, 2]


def test_only_a_division_by_zero_may_stand_for_a_blank_wage(table):
    read = table(xlsx([["hours", "wage"], [0, "#DIV/0!"], [2000, 20]]), WAGE)
    assert read.frame.wage.isna().tolist() == [True, False]
    assert "row 2" in read.warnings[0]
    broken = xlsx([["hours", "wage"], [0, "#REF!"], [2000, 20]])
    refusal(table, broken, WAGE, match="cell B2")
    assert table(broken, WAGE, missing={"wage": ["#REF!"]}).frame.wage.isna().sum() == 1


@pytest.mark.parametrize("write", [xlsx, opendoc, lambda rows: with_saved_values(rows, [0, 0])])
def test_an_uncalculated_formula_does_not_drop_a_bracket(brackets, write):
    rows = [["threshold", "rate"], [0, 0.1], [10_000, 0.2], ["=A3*5", "=B3*2"]]
    refusal(brackets, write(rows), match="cell A4 .* never calculated.*recalculate and save")
    assert brackets(with_saved_values(rows, [50_000, 0.4]))[50_000] == 0.4


def test_formulas_saved_as_zero_are_refused_only_where_they_are_read(table):
    rows = [["wage", "other", "income"], [100, 5, "=A2+B2"], [200, 7, "=A3+B3"]]
    stale = with_saved_values(rows, [0, 0])
    refusal(table, stale, drop_missing=True, match="cell C2.*recalculate and save")
    read = table(stale, columns={"income": ["wage", "other"]})
    assert (list(read.frame.income), read.warnings) == ([105, 207], ())
    doubted = table(with_saved_values(rows, [105, 207]))
    assert list(doubted.frame.income) == [105, 207]
    assert "out of date" in doubted.warnings[0]
    assert (
        "missing or out of date"
        in table(xls(rows), drop_missing=False, fill={"income": 0}).warnings[0]
    )


def test_an_uncalculated_total_is_only_a_total(table):
    read = table(xlsx([["id", "income"], ["a", 1], ["b", 2], ["Total", "=SUM(B2:B3)"]]))
    assert list(read.frame.income) == [1, 2]


def test_published_tables_name_their_faulty_cells(tmp_path, save):
    counts = [["Income", "Number"], ["Under 10", 5], ["10 to 20", "=B2*2"], ["20 or more", 3]]
    refusal(calibrate_income, tmp_path / save(xlsx(counts)), match="cell B3 .* never calculated")
    spending = [["Item", "Low", "High"], ["Food", 5, 7], ["Rent", "#REF!", "#REF!"], ["Fun", 1, 9]]
    refusal(calibrate_goods, tmp_path / save(xlsx(spending)), match="cell B3 holds the error")


BLOCKS = [
    ["status", "threshold", "rate"],
    ["single", 0, 0.1],
    [None, 10_000, 0.2],
    ["joint", 0, 0.1],
    [None, 20_000, 0.2],
]
MERGED = [xlsx(BLOCKS, ["A2:A3", "A4:A5"]), opendoc(BLOCKS, {(1, 0): 2, (3, 0): 2})]


@pytest.mark.parametrize("content", [*MERGED, as_csv(BLOCKS)], ids=["xlsx", "ods", "csv"])
def test_a_label_holds_for_its_whole_block_of_brackets(brackets, content):
    assert brackets(content, where={"status": "joint"}) == {0: 0.1, 20_000: 0.2}


@pytest.mark.parametrize("content", MERGED, ids=["xlsx", "ods"])
def test_a_merged_cell_holds_in_any_table(table, content):
    read = table(content, [Column("threshold")], where={"status": "joint"})
    assert (list(read.frame.threshold), read.warnings) == ([0, 20_000], ())


def test_labels_that_were_once_merged_raise_a_doubt(table):
    read = table(as_csv(BLOCKS), [Column("threshold")], where={"status": "joint"})
    assert "write it in every row" in read.warnings[0]


def test_merged_numbers(table, brackets):
    rows = [["threshold", "rate"], [0, 0.1], [100, None], [200, 0.3]]
    assert brackets(xlsx(rows, ["B2:B3"])) == {0: 0.1, 100: 0.1, 200: 0.3}
    tall = xlsx([["id", "income"], ["a", 1], [], ["b", 2], []], ["A2:A3", "B2:B3", "A4:A5"])
    assert list(table(tall).frame.income) == [1, 2]
    shared = xlsx([["id", "income"], ["a", 9], ["b"]], ["B2:B3"])
    assert "once for each row" in table(shared, [Column("income", unit="money")]).warnings[0]


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize(
    ("number_format", "stored"),
    [("0.0_%", 10), ("0.0*%", 10), ('0.0"%"', 10), ("0.0\\%", 10), ("0.0%_)", 0.1)],
)
def test_only_a_percent_format_multiplies_by_a_hundred(brackets, write, number_format, stored):
    rows = [["threshold", "rate"], [0, stored], [10_000, 2 * stored], [50_000, 4 * stored]]
    assert list(brackets(write(rows, number_format=number_format)).values()) == [0.1, 0.2, 0.4]


def test_a_second_table_on_a_sheet_is_not_read_with_the_first(table):
    rows = [
        ["2020"],
        ["id", "income"],
        ["a", 1],
        ["b", 2],
        [],
        ["2021"],
        ["id", "income"],
        ["a", 3],
    ]
    message = refusal(table, xlsx(rows), match="row 6: another table starts at '2021'")
    assert list(table(xlsx(rows), **advised(message, "rows")).frame.income) == [1, 2]
    assert "another table" in table(xlsx(rows), drop_missing=True).warnings[0]
    rows[6:] = [["income", "id"], [3, "a"]]
    assert list(table(xlsx(rows), rows=[8, 8]).frame.income) == [3]
    assert list(table(xlsx(rows), rows=[7, 8]).frame.income) == [3]


def test_rows_far_under_the_header(table):
    text = "id,income\n" + "".join(f"h{row},{row}\n" for row in range(2, 400))
    assert list(table(text, rows=[300, 302]).frame.income) == [300, 301, 302]
