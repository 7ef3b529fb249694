"""Encodings, containers, workbooks and typed formats."""

import gzip
import hashlib
import io
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from odf import opendocument
from odf import table as ods

from taxwright.core.errors import InputError
from taxwright.readers import Column, TableSource, read_cells, read_table, read_text

FRAME = pd.DataFrame({"id": ["Zoë", "007"], "income": [1.234, 2.345], "weight": [1, 2]})
TEXT = FRAME.to_csv(index=False)
RATE = [Column("rate", "rate")]


def saved(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(number_format="General", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.number_format = number_format
    return saved(book.save)


def old_excel(rows):
    """The smallest .xls: BIFF8 records in a compound file of one stream."""

    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            text = struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")
            return record(0x204, place + text)
        return record(0x203, place + struct.pack("<d", value))

    def entry(name, kind, child, sector, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", name, len(name), kind, 1, -1, -1, child, sector, size)

    end = record(0xA, b"")
    cells = b"".join(cell(r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row))
    stream = start(5) + record(0x85, struct.pack("<IHBB1s", 37, 0, 1, 0, b"A")) + end
    stream += start(0x10) + cells + end
    signature = bytes.fromhex("d0cf11e0a1b11ae1")
    fields = (signature, 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0, *[-1] * 108)
    header = struct.pack("<8s16x5H6x9i109i", *fields)
    chain = struct.pack("<128i", -3, -2, *range(3, 10), -2, *[-1] * 118)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return header + chain + directory.ljust(512, b"\0") + stream.ljust(4096, b"\0")


FILES = {
    "marked.csv": TEXT.encode("utf-8-sig"),
    "utf16.txt": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "unmarked.csv": TEXT.encode("utf-16-be"),
    "windows.csv": TEXT.encode("cp1252"),
    "mac.csv": TEXT.replace("\n", "\r").encode(),
    "packed.csv.gz": gzip.compress(TEXT.encode()),
    "packed.zip": zipped({"people.csv": TEXT}),
    "book.xlsx": saved(FRAME.to_excel, index=False, startrow=2, startcol=1),
    "book.ods": saved(FRAME.to_excel, engine="odf"),
    "book.xls": old_excel([list(FRAME), *FRAME.to_numpy().tolist()]),
    "text-by-another-name.xls": TEXT.encode(),
    "data.parquet": saved(FRAME.set_index("id").to_parquet),
    "old.dta": saved(FRAME.to_stata, version=114),
    "new.dta": saved(FRAME.to_stata, version=118),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_table(table, name):
    read = table(FILES[name], name=name)
    assert read.frame.to_dict("list") == FRAME.to_dict("list")
    assert read.checksum == hashlib.sha256(FILES[name]).hexdigest()


@pytest.mark.parametrize("name", ["packed.csv.gz", "book.xlsx", "data.parquet", "new.dta"])
def test_a_file_cut_short_is_refused(table, name):
    with pytest.raises(InputError, match="cut short"):
        table(FILES[name][: len(FILES[name]) * 3 // 4], name=name)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["Café – thé", "Hôtels", "Bœuf", "Größe", "Educação", "Loyer m²", "Gaz m³"]),
        ("cp1250", ["Żywność", "Odzież i obuwie", "Usługi", "Napoje bezalkoholowe", "Łączność"]),
        ("cp1251", ["Продукты питания", "Одежда и обувь", "Жильё и коммунальные услуги"]),
        ("cp1253", ["Τρόφιμα και ποτά", "Ένδυση και υπόδηση", "Στέγαση", "Μεταφορές"]),
        ("cp932", ["食料品", "住居", "交通と通信", "教育", "その他のサービス"]),
    ],
)
def test_code_pages(table, page, names):
    content = ("id,income\n" + "".join(f"{name},1\n" for name in names)).encode(page)
    assert list(table(content).frame.id) == list(table(content, encoding=page).frame.id) == names


def test_mixed_encodings_are_refused(table):
    with pytest.raises(InputError, match=r"line 3.*mixes encodings"):
        table("id,income\nZoë,1\n".encode() + "René,2\n".encode("cp1252"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_scenario_text(tmp_path, save, encoding):
    name = save('# coût in €\r\nmodel = "sales"\r\n'.encode(encoding), "scenario.toml")
    assert read_text(tmp_path / name) == '# coût in €\nmodel = "sales"\n'


def test_files_that_cannot_be_opened(tmp_path, save, table):
    save(TEXT, "people.csv")
    for name, message in [("poeple.csv", "Did you mean 'people.csv'"), (".", "is a folder")]:
        with pytest.raises(InputError, match=message):
            read_table(name, RATE, folder=tmp_path)
    with pytest.raises(InputError, match="pickle"):
        table(saved(FRAME.to_pickle), name="people.pkl")
    with pytest.raises(InputError, match="holds 2 files"):
        table(zipped({"a.csv": TEXT, "b.csv": TEXT}), name="both.zip")


def test_the_sheet_is_found_or_asked_for(table):
    data = [["income"], [1]]
    assert "'Data'" in table(workbook(About=[["Income"], ["A survey"]], Data=data)).label
    two = workbook(Old=data, New=[["income", "weight"], [2, 1]])
    with pytest.raises(InputError, match="sheets 'Old', 'New'"):
        table(two)
    assert [table(two, sheet=sheet).frame.income[2] for sheet in ("new", 1)] == [2, 1]
    with pytest.raises(InputError, match="Did you mean 'New'"):
        table(two, sheet="Neww")


def test_stored_numbers_stand_beside_typed_ones(table):
    read = table(workbook(Data=[["income"], [1.234], ["1.234,5"], ["1.234"]]))
    assert list(read.frame.income) == [1.234, 1234.5, 1234]


@pytest.mark.parametrize(
    ("number_format", "stored"),
    [("0%", [0.005, 1.5]), ("0.0%", [0.005, 1.5]), ('0"%"', [0.5, 150])],
)
def test_a_percent_format_is_not_divided_twice(table, number_format, stored):
    content = workbook(number_format, Data=[["Rate (%)"], *zip(stored)])
    assert list(table(content, RATE).frame.rate) == [0.005, 1.5]


def test_opendocument_percents_and_repeated_rows(table):
    def document(repeats):
        book, sheet = opendocument.OpenDocumentSpreadsheet(), ods.Table(name="Data")
        for count, cell in [
            (1, ods.TableCell(valuetype="string", stringvalue="rate")),
            (repeats, ods.TableCell(valuetype="percentage", value=1.5)),
        ]:
            row = ods.TableRow(numberrowsrepeated=count)
            row.addElement(cell)
            sheet.addElement(row)
        book.spreadsheet.addElement(sheet)
        return saved(book.write)

    assert list(table(document(2), RATE).frame.rate) == [1.5, 1.5]
    with pytest.raises(InputError, match="past the limit"):
        table(document(90_000_000), RATE)


def test_stata_labels_serve_text_and_filters(table):
    frame = pd.DataFrame({"id": [1, 2], "income": [10.0, 99.0]})
    content = saved(frame.to_stata, value_labels={"id": {1: "a", 2: "b"}, "income": {99: "top"}})
    for wanted in ("b", 2):
        read = table(content, where={"id": wanted})
        assert read.frame.to_dict("list") == {"id": ["b"], "income": [99]}


def test_a_dataframe_serves_as_a_file_does(tmp_path):
    frame = pd.DataFrame({"Income": [1.5, "$2,000", None], "id": [1e15, 2.0, 3.0]}, index=[7, 7, 9])
    wanted = [Column("income"), Column("id", "text")]
    with pytest.raises(InputError, match="people, row 3, column 'Income'"):
        read_table(frame, wanted, folder=tmp_path, label="people")
    source = TableSource(file=frame, drop_missing=True)
    read = read_table(source, wanted, folder=tmp_path)
    assert read.frame.to_dict("list") == {"income": [1.5, 2000], "id": ["1" + "0" * 15, "2"]}
    assert source.model_dump(mode="json") == {"file": "DataFrame of 3 rows", "drop_missing": True}


def test_a_dataframe_is_neither_changed_nor_shared(tmp_path):
    frame = pd.DataFrame({"rate": [10.0, 20.0], "income": [1.0, 2.0]})
    read = read_table(frame, [*RATE, Column("income")], folder=tmp_path)
    assert list(frame.rate) == [10, 20]
    assert not np.shares_memory(read.frame.income, frame.income)


def test_raw_cells_keep_their_places(tmp_path, save):
    content = workbook(Data=[["Title"], [], ["Under $5", 1.234, "a/"]])
    cells = read_cells(save(content, "survey.xlsx"), folder=tmp_path)
    assert cells.rows == [["Title", "", ""], ["", "", ""], ["Under $5", 1.234, "a/"]]
