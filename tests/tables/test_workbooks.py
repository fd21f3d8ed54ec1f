"""Workbooks as spreadsheet programs and scripts write them."""

import csv
import gc
import re

import openpyxl
import pandas as pd
import pytest
import xlwt

from scient import Design, ScientError, read_design, read_readings
from scient._cli import main

DESIGN = Design.from_matrix([[1, 0, 1], [1, 1, 0], [0, 1, 1]]).with_names(pools=list("xyz"))
ROWS = [["pool", "count"], ["z", 0], ["y", 1.5], ["x", 2]]


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("run")
    for at, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    book.save(str(path))


def write_frame(path):
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_excel(path, index=False)


@pytest.mark.parametrize(
    ("name", "write"), [("a.xls", write_xls), ("a.ods", write_frame), ("a.xlsx", write_frame)]
)
def test_each_kind_of_workbook_is_read(name, write, tmp_path):
    write(tmp_path / name)
    assert read_readings(tmp_path / name, DESIGN).tolist() == [2, 1.5, 0]


@pytest.mark.parametrize("engine", ["xlsxwriter", "openpyxl"])
def test_a_formula_that_nothing_worked_out_is_not_read_as_0(engine, tmp_path):
    columns = {"pool": list("xyz"), "raw": [100, 100, 0]}
    frame = pd.DataFrame(columns | {"count": [f"=B{row}/100" for row in (2, 3, 4)]})
    frame.to_excel(tmp_path / "a.xlsx", index=False, engine=engine)
    with pytest.raises(ScientError, match="=B2/100 has no saved value"):
        read_readings(tmp_path / "a.xlsx", DESIGN)
    assert read_readings(tmp_path / "a.xlsx", DESIGN, column="raw").tolist() == [100, 100, 0]


def test_a_formula_in_an_xls_that_nothing_worked_out_is_refused(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("run")
    for at, (pool, count) in enumerate(ROWS):
        sheet.write(at, 0, pool)
        sheet.write(at, 1, xlwt.Formula("1+1") if at else count)
    book.save(str(tmp_path / "a.xls"))
    with pytest.raises(ScientError, match="readings"):
        read_readings(tmp_path / "a.xls", DESIGN)


def test_formatted_empty_cells_far_to_the_right_are_passed_over(tmp_path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    for at in range(1, 2000):
        book.active.cell(at, 16_384).number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    assert read_readings(tmp_path / "a.xlsx", DESIGN).tolist() == [2, 1.5, 0]


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize(
    "names",
    [
        ["7.0", "7", "8"],
        ["ab", "AB", "c"],
        ["a_x000D_b", "_x005F_", "c"],
        ["=1+1", "'=1", "'a"],
        ["a\nb", "c\td", 'e"f,g'],
        ["1E+1", "007", "NA"],
        ["#N/A", "#REF!", "#1"],
        ["A1", "A01", "a  b"],
    ],
    ids=str,
)
def test_names_come_back_from_a_list_of_pools_as_they_went_in(names, ending, tmp_path):
    design, path = DESIGN.with_names(names), tmp_path / f"pools.{ending}"
    design.save(tmp_path / "design.json")
    assert main(["pools", str(tmp_path / "design.json"), "-o", str(path)]) == 0
    again = read_design(path)
    assert {name: again.pools_of(at).tolist() for at, name in enumerate(again.item_names)} == {
        name: design.pools_of(at).tolist() for at, name in enumerate(names)
    }


@pytest.mark.parametrize("name", ["a\rb", "a\0b", "a\ufffeb", " a"])
def test_a_name_that_a_table_would_change_is_refused_when_it_is_given(name):
    with pytest.raises(ScientError, match="a table would not keep"):
        DESIGN.with_names([name, "b", "c"])


def test_reading_changes_no_global_setting(tmp_path, monkeypatch):
    monkeypatch.setattr(gc, "disable", pytest.fail)
    monkeypatch.setattr(csv, "field_size_limit", pytest.fail)
    items = " ".join(f"s{item}" for item in range(30_000))
    (tmp_path / "a.csv").write_text(f'pool,items\nx,"{items}"\ny,"s1 s2"\n')
    assert read_design(tmp_path / "a.csv").pool_sizes().tolist() == [30_000, 2]


def test_a_far_off_cell_on_a_hidden_sheet_does_no_harm(tmp_path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    hidden = book.create_sheet("lists")
    hidden["A1"], hidden["XFD100000"], hidden.sheet_state = "a", "b", "hidden"
    book.save(tmp_path / "a.xlsx")
    assert read_readings(tmp_path / "a.xlsx", DESIGN).tolist() == [2, 1.5, 0]
    with pytest.raises(ScientError, match="sheet 'lists' spans over"):
        read_readings(tmp_path / "a.xlsx", DESIGN, sheet="lists")


def test_an_archive_whose_two_time_stamps_differ_is_read(tmp_path):
    write_frame(tmp_path / "a.xlsx")
    content = bytearray((tmp_path / "a.xlsx").read_bytes())
    for part in re.finditer(b"PK\x03\x04", bytes(content)):
        content[part.start() + 10] ^= 1
    (tmp_path / "a.xlsx").write_bytes(content)
    assert read_readings(tmp_path / "a.xlsx", DESIGN).tolist() == [2, 1.5, 0]
