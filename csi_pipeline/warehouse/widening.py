"""CSI's numbers that are whole as a rule stay integers, until a fraction comes. Then their column becomes a decimal."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from csi_pipeline.tables.model import Column, Table
from csi_pipeline.tables.schemas import dtype_of
from csi_pipeline.warehouse.schema import Connection, create_views


def still_whole(db: Connection, table: Table, database: str = "") -> list[Column]:
    """Those of the table's columns that may be widened, and have not been."""
    if not (columns := [column for column in table.columns if column.whole]):
        return []
    names = ", ".join(column.name for column in columns)
    types = db.sql(f"SELECT {names} FROM {database}{table.name} LIMIT 0").types
    return [column for column, stored in zip(columns, types, strict=True) if str(stored) == column.whole]


def widen(db: Connection, table: Table, columns: Iterable[Column]) -> None:
    if changes := [f"ALTER TABLE {table.name} ALTER {column.name} TYPE {column.type}" for column in columns]:
        db.execute(";".join(changes))
        create_views(db)  # DuckDB 1.x refuses a view whose columns have changed type


def as_stored(db: Connection, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` in the table's present types, after widening those that could not hold them exactly."""
    too_narrow = []
    for column in still_whole(db, table):
        exact = rows[column.name]
        whole = exact.cast(dtype_of(replace(column, type=column.whole)), strict=False)
        if whole.cast(exact.dtype).equals(exact):
            rows = rows.with_columns(whole)
        else:
            too_narrow.append(column)
    widen(db, table, too_narrow)
    return rows
