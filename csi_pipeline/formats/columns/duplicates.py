"""Rows of one file that describe the same thing."""

from collections.abc import Sequence

import polars as pl

from csi_pipeline.errors import Refused
from csi_pipeline.formats.values.casting import LINE

SHEET = "source_sheet"  # present only while several sheets are put together


def without_duplicates(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """Drop exact repeats, and refuse rows that share a key but differ."""
    if rows.select(key).hash_rows().n_unique() == len(rows):
        return rows
    values = [name for name in rows.columns if name not in (LINE, SHEET)]
    rows = rows.unique(values, keep="first", maintain_order=True)
    repeats = rows.filter(~pl.struct(key).is_first_distinct())
    if repeats.is_empty():
        return rows
    second = repeats.row(0, named=True)
    first = rows.filter(pl.col(name).eq_missing(second[name]) for name in key).row(0, named=True)
    differing = next(name for name in values if first[name] != second[name])
    thing = ", ".join(str(second[name]) for name in key if second[name] is not None)
    place = f"line {first[LINE]}" + (f" of sheet {first[SHEET]}" if first.get(SHEET) != second.get(SHEET) else "")
    there, here = (str(row[differing])[:60] for row in (first, second))
    raise Refused(
        f"{thing[:120]} is also on {place}, with {differing} {there} there and {here} here",
        line=second[LINE],
        sheet=second.get(SHEET),
    )


def preferring(rows: pl.DataFrame, rank: pl.Expr, key: Sequence[str]) -> pl.DataFrame:
    """Of the rows that share a key, those of the highest rank."""
    return rows.filter(rank == rank.max().over(key))
