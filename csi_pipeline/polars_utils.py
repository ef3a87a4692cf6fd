"""Quick ways with columns whose values repeat."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

STOCK_STRIDE = 2**32  # from one stock's keys to the next one's


def map_unique(values: pl.Series, convert: Callable[[Any], str | None]) -> pl.Series:
    """A Python function, called once for each distinct value."""
    distinct = values.drop_nulls().unique()
    converted = pl.Series([convert(value) for value in distinct], dtype=pl.String)
    if distinct.is_empty() or (values.dtype == pl.String and converted.equals(distinct)):
        return values.cast(pl.String)
    return values.replace_strict(distinct, converted, default=None, return_dtype=pl.String)


def number_stocks(stocks: pl.Series, codes: pl.Series | None = None) -> np.ndarray:
    """Each stock's place among `codes`, or -1. By default those are the stocks themselves, in alphabetical order."""
    lengths, values = stocks.cast(pl.String).rle().struct.unnest()  # so that a stock's run of rows is looked up once
    known = pl.Enum(values.drop_nulls().unique().sort() if codes is None else codes.cast(pl.String))
    places = values.cast(known, strict=False).to_physical().cast(pl.Int64).fill_null(-1)
    return np.repeat(places.to_numpy(), lengths.to_numpy())


def build_keys(stock_numbers: np.ndarray, days: pl.Series) -> np.ndarray:
    """One number that sorts by stock and then by day, several times faster than a text and a date do."""
    return stock_numbers * STOCK_STRIDE + days.to_physical().cast(pl.Int64).fill_null(-(2**30)).to_numpy() + 2**31


def sort_by_stock(rows: pl.DataFrame) -> pl.DataFrame:
    """By security and trade_date. Equal rows keep their order."""
    keys = build_keys(number_stocks(rows["security"]), rows["trade_date"])
    if (keys[1:] >= keys[:-1]).all():
        return rows
    return rows.rechunk()[np.argsort(keys, kind="stable")]  # which is quick where long stretches are in order already
