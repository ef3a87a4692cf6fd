"""Excel 97 workbooks. Only xlrd reads CSI's correctly: calamine garbles their text."""

import io
import traceback
from collections.abc import Collection
from typing import Any

from csi_pipeline.errors import Refused
from csi_pipeline.formats.files.grids import Grid, sheet_grid


def xls_grids(data: bytes, known: Collection[str]) -> list[Grid]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
        sheets = {sheet.name: [_row(book, sheet, at) for at in range(sheet.nrows)] for sheet in book.sheets()}
    except Exception as error:  # xlrd meets damage with errors of every type
        raise Refused(_cause(error, data)) from None
    return [grid for name, rows in sheets.items() if (grid := sheet_grid(name, rows, known, None))]


def _row(book: Any, sheet: Any, at: int) -> list[Any]:
    import xlrd

    cells: list[Any] = sheet.row_values(at)
    for column, kind in enumerate(sheet.row_types(at)):
        if kind == xlrd.XL_CELL_DATE:
            cells[column] = xlrd.xldate_as_datetime(cells[column], book.datemode)
        elif kind == xlrd.XL_CELL_BOOLEAN:
            cells[column] = bool(cells[column])
        elif kind == xlrd.XL_CELL_ERROR:
            cells[column] = xlrd.error_text_from_code[cells[column]]
    return cells


def _cause(error: Exception, data: bytes) -> str:
    if "EncryptedPackage".encode("utf-16-le") in data or "encrypted" in str(error):
        return "the workbook has a password; save it without one"
    # Tolerating this would load wrong figures: the missing text is not the last one.
    if isinstance(error, AssertionError) and traceback.extract_tb(error.__traceback__)[-1].name == "unpack_SST_table":
        return (
            "the workbook is damaged: its shared-string table holds fewer texts than it declares, "
            "so cells after the gap would show other cells' values"
        )
    return f"the workbook is damaged or cut off, or is not an Excel file ({type(error).__name__}: {str(error)[:100]})"
