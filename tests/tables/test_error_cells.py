"""A broken formula is never a blank, a name or padding."""

import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from scient import Design, ScientError, ScientWarning, read_design, read_readings
from scient._cli import main
from scient._tables.workbook_marks import marks_of

DESIGN = Design.from_matrix([[1, 0, 1], [1, 1, 0], [0, 1, 1]]).with_names(list("abc"), list("xyz"))
CALCEXT = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"


def write_csv(path, rows):
    path.write_text("".join(",".join(row) + "\n" for row in rows))


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("run")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell.startswith("#"):
                sheet.row(at).set_cell_error(column, {"#REF!": 0x17, "#N/A": 0x2A}[cell])
            else:
                sheet.write(at, column, cell)
    book.save(str(path))


def write_ods(path, rows):
    book, sheet = OpenDocumentSpreadsheet(), Table(name="run")
    for row in rows:
        sheet.addElement(line := TableRow())
        for text in row:
            line.addElement(cell := TableCell(valuetype="string"))
            cell.addElement(P(text=text))
            if text.startswith("#"):
                cell.setAttribute("stringvalue", "")
                cell.setAttrNS(CALCEXT, "value-type", "error")
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=[write_csv, write_xlsx, write_xls, write_ods])
def saved(request, tmp_path):
    def saved(text):
        request.param(tmp_path / "table", [line.split(",") for line in text.split()])
        return str(tmp_path / "table")

    return saved


@pytest.mark.parametrize("error", ["#REF!", "#N/A"])
@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("pool,item x,a x,? y,b", "B3"),
        ("pool,item ,? x,a x,b y,b", "B2"),
        ("sample,x,y,z a,x,,x b,?,x, c,,x,x", "B3"),
        ("sample,x,y,z,w a,1,0,1,? b,1,1,0,? c,0,1,1,?", "E2"),
        ("S1,1,2,3 S2,2,4,? S3,1,4,5", "D2"),
        ("? S1,1,2,3 S2,2,4,5 S3,1,4,5", "A1"),
        ("sample,first,second S1,3,2 S2,2,? S3,4,3", "C3"),
        ("pool,plate,well,item 1,1,A1,a 2,?,A1,b 1,1,A1,b", "B3"),
    ],
)
def test_in_a_design(saved, text, cell, error):
    with pytest.raises(ScientError, match=f"cell {cell} holds the error {error}"):
        read_design(saved(text.replace("?", error)), rows="items")


def test_a_column_of_notes_may_hold_one(saved):
    design = read_design(saved("pool,item,volume x,a,#N/A x,b,5 y,b,5"))
    assert design.pool_sizes().tolist() == [2, 1]


@pytest.mark.parametrize(
    ("command", "text", "cell"),
    [
        ("design --positives 1 --samples", "sample a #N/A c", "A3"),
        ("design --positives 1 --samples", "#REF! S2 S3 S4", "A1"),
        ("design --positives 1 --keep-apart kin --samples", "sample,kin a,1 b,#N/A c,1", "B3"),
        ("measure design.json", "item a #REF!", "A3"),
        ("measure design.json", "item,label a,1 b,#N/A", "B3"),
        ("decode design.json counts.csv --prior", "item,prior a,0.1 b,#N/A", "B3"),
    ],
)
def test_in_lists_of_items(saved, command, text, cell, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    DESIGN.save("design.json")
    (tmp_path / "counts.csv").write_text("pool,count\nx,1\ny,1\nz,0\n")
    assert main([*command.split(), saved(text)]) == 2
    assert f"cell {cell} holds the error" in capsys.readouterr().err


def test_among_readings_it_is_no_result(saved):
    with pytest.warns(ScientWarning, match="#REF!"):
        found = read_readings(saved("pool,count x,1 y,#REF! z,0"), DESIGN)
    np.testing.assert_array_equal(found, [1, np.nan, 0])


@pytest.mark.parametrize("error", ["#BEZUG!", "#NV", "#¡REF!", "#NAME?", "Err:502"])
def test_in_other_languages_and_within_a_list(error, tmp_path):
    (tmp_path / "a.csv").write_text(f"item,pools\na,1;2\nb,2;{error}\nc,1;3\n", "utf-8")
    with pytest.raises(ScientError, match="row 3: it holds the error"):
        read_design(tmp_path / "a.csv")


def test_in_a_binary_workbook(tmp_path):
    def marks(kind):
        with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
            start = bytes([0x81, 1, 0])
            archive.writestr("xl/worksheets/sheet1.bin", start + struct.pack("<BB8xB", kind, 9, 3))
        return marks_of("a.xlsb", (tmp_path / "a.xlsb").read_bytes(), [])

    assert marks(4) == {}
    with pytest.raises(ScientError, match="error cell"):
        marks(3)
