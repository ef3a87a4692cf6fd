"""Tables in CSV, xls, xlsx or Parquet: CSI's website workbooks, and the market data that users bring."""

from dataclasses import replace

import polars as pl

from csi_pipeline.errors import Refused
from csi_pipeline.formats.columns.duplicates import SHEET, without_duplicates
from csi_pipeline.formats.columns.layouts import Reading, recognise
from csi_pipeline.formats.files.delimited import delimited_grid
from csi_pipeline.formats.files.grids import Grid, is_header
from csi_pipeline.formats.files.parquet import parquet_grid
from csi_pipeline.formats.files.xls import xls_grids
from csi_pipeline.formats.files.xlsx import xlsx_grids
from csi_pipeline.formats.market import reading as market
from csi_pipeline.formats.parsed import Parsed
from csi_pipeline.formats.website import classification, indices, industry_pe

_READERS = (
    (market.LAYOUTS, market.read_market),
    (indices.LAYOUTS, indices.read_index_sheet),
    (classification.LAYOUTS, classification.read_classification),
)
_LAYOUTS = [layout for layouts, _ in _READERS for layout in layouts]
_KNOWN = frozenset(name for layout in (*_LAYOUTS, *industry_pe.LAYOUTS) for name in layout.by_label)
_NOT_TABLES = {
    b"%PDF": "is a PDF document, not a table",
    b"\x1f\x8b": "is compressed with gzip; unpack it, or use zip",
    b"Rar!": "is a RAR archive; unpack it, or use zip",
    b"7z\xbc\xaf": "is a 7-Zip archive; unpack it, or use zip",
    b"<stata_dta>": "is a Stata file; export CSV or xlsx",
}


def read_tabular(name: str, data: bytes, container: str = "") -> list[Parsed]:
    """At most one result of each kind. `container` names the zip that the file came in, and may supply its date."""
    grids = _grids(data)
    if not grids:
        raise Refused("the workbook is empty")
    if industry_pe.is_valuation_workbook(grids):
        return [industry_pe.read_valuation_workbook(grids, name, container)]
    # Sheets of notes may sit beside the data, but a sheet that resembles a table has to be one.
    tables = [grid for grid in grids if is_header(grid.header, _KNOWN)] or grids[:1]
    warnings = [f"ignored the sheet {g.sheet}, which is no known table" for g in grids if g not in tables]
    by_kind: dict[str, list[tuple[str | None, Parsed]]] = {}
    for grid in tables:
        for parsed in _read(grid, Reading(name, container, grid.sheet, grid.created, warnings=warnings)):
            if not parsed.rows.is_empty():
                by_kind.setdefault(parsed.kind, []).append((grid.sheet, parsed))
    if not by_kind:
        raise Refused("; ".join(["has no rows to load", *warnings]))
    first, *others = map(_joined, by_kind.values())
    return [replace(first, warnings=tuple(dict.fromkeys(warnings))), *others]


def _grids(data: bytes) -> list[Grid]:
    if not data:
        raise Refused("is empty")
    if data.startswith(b"PAR1"):
        return [parquet_grid(data)]
    if data.startswith(b"PK\x03\x04"):
        return xlsx_grids(data, _KNOWN)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_grids(data, _KNOWN)
    for signature, cause in _NOT_TABLES.items():
        if data.startswith(signature):
            raise Refused(cause)
    return [delimited_grid(data, _KNOWN)]


def _read(grid: Grid, reading: Reading) -> list[Parsed]:
    layout = recognise(grid, _LAYOUTS)
    read = next(read for layouts, read in _READERS if layout in layouts)
    try:
        return read(grid, layout, reading)
    except Refused as error:
        raise error.in_sheet(grid.sheet) from None


def _joined(sheets: list[tuple[str | None, Parsed]]) -> Parsed:
    first = sheets[0][1]
    if any(parsed.file_date != first.file_date for _, parsed in sheets):
        raise Refused("its sheets are snapshots of different days; save each as a file of its own")
    parts = [parsed.rows.with_columns(pl.lit(sheet, pl.String).alias(SHEET)) for sheet, parsed in sheets]
    rows = pl.concat(parts, how="diagonal")
    rows = without_duplicates(rows, [name for name in first.table.key if name in rows])
    return replace(first, rows=rows.drop(SHEET))
