"""A short cut for columns of text in which every cell is spelled the usual way, as in most files."""

from collections.abc import Sequence
from functools import lru_cache

import polars as pl

from csi_pipeline.tables.model import BIGINT, DATE, DOUBLE, INTEGER, TEXT, Column
from csi_pipeline.tables.schemas import dtype_of

# Anything else is for the full reader to judge: padding, exponents, groups of digits, numbers near a type's limit.
_USUAL = {
    DOUBLE: r"-?(?:[0-9]{1,20}(?:\.[0-9]*)?|\.[0-9]+)",
    BIGINT: r"-?[0-9]{1,15}",
    INTEGER: r"-?[0-9]{1,9}",
    DATE: r"(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}",
}
_USUAL_SECURITY = r"[0-9]{6}\.(?:SHH|SHZ|BSE)"


def usual_cells(rows: pl.DataFrame, columns: Sequence[Column], blanks: tuple[str, ...]) -> dict[str, pl.Series]:
    """Those of `columns` that need no closer look, in their types."""
    result, schema = {}, rows.schema
    for column in columns:
        if schema[column.name] == pl.String and (expression := _if_usual(column, blanks)) is not None:
            texts = rows[column.name]
            values = rows.select(expression).to_series()
            lost = values.null_count() - texts.null_count()
            if not values.has_nulls() or (not column.required and lost == texts.is_in(["", *blanks]).sum()):
                result[column.name] = values
    return result


@lru_cache(maxsize=2**10)
def _if_usual(column: Column, blanks: tuple[str, ...]) -> pl.Expr | None:
    """The value of each usual cell, and null for the others."""
    text, dtype = pl.col(column.name), dtype_of(column)
    if column.type == TEXT and not column.code and not column.values:
        return pl.when(text == text.str.strip_chars(), ~text.is_in(["", *blanks])).then(text)
    if isinstance(dtype, pl.Decimal):
        pattern: str | None = rf"-?(?:[0-9]+|[0-9]*\.[0-9]{{1,{dtype.scale}}})" if dtype.scale else "-?[0-9]+"
    else:
        pattern = _USUAL_SECURITY if column.code == "security" else _USUAL.get(column.type)
    if pattern is None or column.values:
        return None
    value = (
        text.str.to_date("%Y-%m-%d", strict=False, cache=False)
        if column.type == DATE
        else text.cast(dtype, strict=False)
    )
    return pl.when(text.str.contains(f"^{pattern}$")).then(value)
