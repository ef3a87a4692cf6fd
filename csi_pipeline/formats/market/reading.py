"""A recognised market export, to rows of the market tables."""

import re
import unicodedata
from functools import lru_cache

import polars as pl

from csi_pipeline.codes import board_of, csrc_code, stock_code
from csi_pipeline.distinct import mapped
from csi_pipeline.errors import Refused
from csi_pipeline.formats.columns.cells import BLANKS, named_cells, typed_cells
from csi_pipeline.formats.columns.layouts import Layout, Reading
from csi_pipeline.formats.files.grids import Grid, label
from csi_pipeline.formats.market import baostock, csmar, netease, own, tushare
from csi_pipeline.formats.market.checks import refuse_impossible_values
from csi_pipeline.formats.parsed import Parsed
from csi_pipeline.formats.values.casting import LINE
from csi_pipeline.tables.kinds import KINDS
from csi_pipeline.tables.schemas import dtype_of

LAYOUTS = (
    *own.LAYOUTS,
    *csmar.LAYOUTS,
    *tushare.LAYOUTS,
    *baostock.LAYOUTS,
    *netease.LAYOUTS,
)
_OTHER_INSTRUMENT = re.compile(r"\d{1,6}|H\d{5}|[A-Z]{2}\.?\d{5,6}|[A-Z0-9]{1,8}\.[A-Z]{1,4}")
_NOT_A_STOCK, _NOT_A_CODE = "not a stock", "not a code"


def read_market(grid: Grid, layout: Layout, reading: Reading) -> list[Parsed]:
    rows = named_cells(grid, layout, reading)
    if layout.is_own and (unused := [name for name in grid.header if label(name) not in ("", *layout.by_label)]):
        reading.warnings.append(f"ignored columns that {layout.name} does not have: {', '.join(unused[:20])}")
    if "security" in rows:
        rows = only_stocks(rows, reading)
    rows = layout.finish(typed_cells(rows, layout, reading), reading)
    found = [(layout.kinds[0], rows)]
    for kind in layout.kinds[1:]:
        required = [column.name for column in KINDS[kind].columns if column.required]
        if set(required) <= set(rows.columns):
            found.append((kind, rows.drop_nulls(required)))
    return [Parsed(kind, KINDS[kind], _table_rows(kind, part, layout, reading)) for kind, part in found]


def only_stocks(rows: pl.DataFrame, reading: Reading, column: str = "security") -> pl.DataFrame:
    """Spell each stock's code our way, and skip the rows of indices, funds, bonds and foreign stocks."""
    codes = rows[column]
    if codes.dtype.is_nested() or codes.dtype == pl.Binary:
        raise Refused(f"is stored as {codes.dtype}, not as text", field=reading.headers[column])
    codes = codes if codes.dtype.is_numeric() else codes.cast(pl.String)
    rows = rows.with_columns(codes, stock=mapped(codes, _stock))
    stock = pl.col("stock")
    reading.refuse(rows, stock.is_null() | (stock == _NOT_A_CODE), column, "is not a security code such as 600000.SHH")
    others = rows.filter(stock == _NOT_A_STOCK)[column].unique(maintain_order=True)
    examples = ", ".join(str(code) for code in others[:3])
    rows = reading.skip(rows, stock == _NOT_A_STOCK, f"with codes that no mainland stock has, such as {examples}")
    return rows.with_columns(stock.alias(column)).drop("stock")


@lru_cache(maxsize=2**14, typed=True)  # daily files repeat the same few thousand codes
def _stock(cell: object) -> str:
    text = unicodedata.normalize("NFKC", str(cell)).strip()
    if text in BLANKS:
        return _NOT_A_CODE
    text = text.upper().strip("'=\"").removesuffix(".0")
    # A spreadsheet strips all leading zeros. 00700 kept some, so it is from Hong Kong, and is not 000700.
    code = None if re.fullmatch(r"0\d{3,4}", text) else stock_code(text)
    if code and board_of(code):
        return code
    return _NOT_A_STOCK if code or _OTHER_INSTRUMENT.fullmatch(text) else _NOT_A_CODE


def _table_rows(kind: str, rows: pl.DataFrame, layout: Layout, reading: Reading) -> pl.DataFrame:
    table = KINDS[kind]
    rows = rows.with_columns(pl.lit(None, dtype_of(table[name])).alias(name) for name in table.key if name not in rows)
    if kind == "market_returns":
        rows = rows.with_columns(pl.col("market").str.to_lowercase().fill_null("all"))
    elif kind == "industries":
        rows = _with_usual_industry_codes(rows, reading)
    elif kind == "securities" and "paired_security" in rows:
        is_stock = mapped(rows["paired_security"], board_of).is_not_null()
        reading.refuse(rows, pl.col("paired_security").is_not_null() & ~is_stock, "paired_security", "is not a stock")
    columns = [column for column in table.columns if column.name in rows and column.name != LINE]
    if len(columns) == len(table.key):
        raise Refused(f"has none of the columns of {layout.name} that {table.name} can use")
    rows = rows.select(*(pl.col(column.name).cast(dtype_of(column)) for column in columns), LINE)
    refuse_impossible_values(rows, reading)
    return rows


def _with_usual_industry_codes(rows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    rows = rows.with_columns(pl.col("scheme").str.to_lowercase(), csrc=mapped(rows["industry_code"], csrc_code))
    code, scheme = pl.col("industry_code"), pl.col("scheme")
    reading.refuse(
        rows, (scheme == "csrc2012") & pl.col("csrc").is_null(), "industry_code", "is not a CSRC code such as C39"
    )
    # Padding cannot undo it: 101 may have been 0101 or 000101.
    shortened = (scheme == "cics") & code.str.contains(r"^\d(\d\d)*$")
    reading.refuse(rows, shortened, "industry_code", "has lost its leading zeros; store the column as text")
    return rows.with_columns(industry_code=pl.when(scheme == "csrc2012").then("csrc").otherwise(code))
