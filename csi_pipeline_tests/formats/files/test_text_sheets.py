"""The quick way through a sheet of text gives xlrd's rows, or leaves the sheet to xlrd."""

import io
import os
import zipfile
from pathlib import Path

import pytest
import xlrd
import xlwt

from csi_pipeline.formats.files.text_sheets import text_rows

TEXTS = [[f"行{row}", "-", str(row / 8)] for row in range(100)]


def opened(data):
    return xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True)


def workbook(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("s")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    book.save(file)
    return opened(file.getvalue())


def test_a_sheet_of_text_is_read():
    assert text_rows(workbook(TEXTS), 0) == TEXTS


@pytest.mark.parametrize("last", [["a", 1.5, "c"], ["a", "b", True], ["a", "b"], ["a", "b", xlwt.Formula("A1")]])
def test_any_other_sheet_is_left_to_xlrd(last):
    assert text_rows(workbook([*TEXTS, last]), 0) is None


def test_a_sheet_that_is_cut_off_is_left_to_xlrd():
    book = workbook(TEXTS)
    book.mem = book.mem[: book._sh_abs_posn[0] + 3000]
    assert text_rows(book, 0) is None


@pytest.mark.skipif("CSI_REFERENCE_DATA" not in os.environ, reason="needs CSI's real workbooks")
@pytest.mark.parametrize("name", ["csi20161209", "csi20170103"])
def test_real_workbooks_read_as_xlrd_reads_them(name):
    with zipfile.ZipFile(Path(os.environ["CSI_REFERENCE_DATA"], "samples", "csi_website", f"{name}.zip")) as packed:
        book = opened(packed.read(packed.namelist()[0]))
    for at in range(book.nsheets):
        sheet = book.sheet_by_index(at)
        assert text_rows(book, at) == [sheet.row_values(row) for row in range(sheet.nrows)]
