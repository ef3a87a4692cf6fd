"""Excel 97 workbooks. Only xlrd reads CSI's correctly: calamine garbles their text."""

import io
import traceback
from collections.abc import Collection
from typing import Any

from csi_pipeline.errors import Refused
from csi_pipeline.formats.files.grids import Grid, sheet_grid
from csi_pipeline.formats.files.text_sheets import text_rows


def xls_grids(data: bytes, known: Collection[str]) -> list[Grid]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, on_demand=True)
        sheets = {
            name: text_rows(book, at) or _rows(book, book.sheet_by_index(at))
            for at, name in enumerate(book.sheet_names())
        }
    except Exception as error:  # xlrd meets damage with errors of every type
        raise Refused(_cause(error, data)) from None
    return [grid for name, rows in sheets.items() if (grid := sheet_grid(name, rows, known, None))]


def _rows(book: Any, sheet: Any) -> list[list[Any]]:
    import xlrd

    converters = {
        xlrd.XL_CELL_DATE: lambda value: xlrd.xldate_as_datetime(value, book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.__getitem__,
    }
    rows = list(map(sheet.row_values, range(sheet.nrows)))
    for cells, kinds in zip(rows, map(sheet.row_types, range(sheet.nrows)), strict=True):
        if not converters.keys().isdisjoint(kinds):
            cells[:] = (converters[k](cell) if k in converters else cell for cell, k in zip(cells, kinds, strict=True))
    return rows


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
