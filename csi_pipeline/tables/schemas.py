"""The declared types, as polars has them."""

from collections.abc import Iterable
from functools import cache

import polars as pl

from csi_pipeline.tables.model import BIGINT, BOOLEAN, DATE, DOUBLE, INTEGER, TEXT, Column, Table

_PLAIN: dict[str, pl.DataType] = {
    TEXT: pl.String(),
    DATE: pl.Date(),
    INTEGER: pl.Int32(),
    BIGINT: pl.Int64(),
    DOUBLE: pl.Float64(),
    BOOLEAN: pl.Boolean(),
    "TIMESTAMP": pl.Datetime("us"),
}


def dtype_of(column: Column) -> pl.DataType:
    return _PLAIN.get(column.type) or _parse_decimal(column.type)


@cache
def _parse_decimal(name: str) -> pl.DataType:
    precision, scale = name.removeprefix("DECIMAL(").removesuffix(")").split(",")
    return pl.Decimal(int(precision), int(scale))


def schema_of(columns: Iterable[Column]) -> dict[str, pl.DataType]:
    return {column.name: dtype_of(column) for column in columns}


def complete(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` with all the table's columns, in order; those it lacks are empty."""
    schema = schema_of(table.columns)
    if rows.is_empty():
        return pl.DataFrame(schema=schema)
    present = rows.schema
    return rows.select(
        name
        if present.get(name) == dtype
        else (pl.col(name).cast(dtype) if name in present else pl.lit(None, dtype).alias(name))
        for name, dtype in schema.items()
    )
