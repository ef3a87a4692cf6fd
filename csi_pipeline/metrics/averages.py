"""Means of daily values over the last 1, 3, 6 and 12 calendar months."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from csi_pipeline.metrics.common import DATE
from csi_pipeline.tables.vendor.industry_pe import WINDOW_MONTHS

LEAST_COVERAGE = 0.9
LOOKBACK_DAYS = 366


def day_before_window(months: int) -> pl.Expr:
    """The window is (this day, d]. On a month's last day it holds whole months."""
    earlier = DATE.dt.offset_by(f"-{months}mo")
    return pl.when(DATE.eq(DATE.dt.month_end())).then(earlier.dt.month_end()).otherwise(earlier)


def window_averages(
    values: pl.DataFrame, series: Sequence[str], measures: Sequence[str], trading_days: Sequence[date], since: date
) -> pl.DataFrame:
    """A row for each measure of each row from `since` on. `values` has a row per series and day, and a year before.

    Each measure is laid out as days by series, so that a window's sum is the difference of two running sums.
    """
    calendar = pl.Series(trading_days, dtype=pl.Date)
    numbered = values.select(series).unique().with_row_index("_series")
    column = values.select(series).join(numbered, series, maintain_order="left", nulls_equal=True)["_series"].to_numpy()
    days = values.select(DATE.unique().sort())
    day = days["trade_date"].search_sorted(values["trade_date"]).to_numpy().astype(np.intp)
    is_open = days["trade_date"].is_in(calendar.implode()).to_numpy()

    wanted = values.select(DATE.ge(since)).to_series()
    skipped = int(days["trade_date"].search_sorted(since))
    cell = day * numbered.height + column
    wanted_cell = cell[wanted.to_numpy()] - skipped * numbered.height
    windows = {}
    for name, months in WINDOW_MONTHS.items():
        start, end = days.slice(skipped).select(start=day_before_window(months), end=DATE)
        length = calendar.search_sorted(end, "right") - calendar.search_sorted(start, "right")
        windows[name] = days["trade_date"].search_sorted(start, "right").to_numpy(), length.to_numpy()[:, None]

    kept, parts = values.filter(wanted), []
    for measure in measures:
        grid = np.full((days.height, numbered.height), np.nan)
        grid.ravel()[cell] = values[measure].cast(pl.Float64).to_numpy()
        is_known = ~np.isnan(grid) & is_open[:, None]
        sums, counts = _running(np.where(is_known, grid, 0.0), np.float64), _running(is_known, np.int32)
        results = {}
        for name, (first, trading) in windows.items():
            count = counts[skipped + 1 :] - counts[first]
            with np.errstate(invalid="ignore", divide="ignore"):
                mean, coverage = (sums[skipped + 1 :] - sums[first]) / count, count / np.maximum(trading, 1)
            mean[coverage < LEAST_COVERAGE] = np.nan
            results[f"avg_{name}"] = pl.Series(mean.take(wanted_cell), nan_to_null=True)
            results[f"coverage_{name}"] = pl.Series(coverage.take(wanted_cell))
        parts.append(kept.select(pl.exclude(measures), measure=pl.lit(measure), value=measure, **results))
    return pl.concat(parts)


def _running(grid: np.ndarray, dtype: type) -> np.ndarray:
    """Row n is the sum of the first n days."""
    sums: np.ndarray = np.zeros((grid.shape[0] + 1, grid.shape[1]), dtype)
    np.cumsum(grid, axis=0, dtype=dtype, out=sums[1:])
    return sums


def with_zero_yields(industries: pl.DataFrame) -> pl.DataFrame:
    """A blank dividend yield beside a count of stocks is 0; without the count it is unknown."""
    counted = pl.when(pl.col("dividend_yield_stocks") > 0).then(0.0)
    return industries.with_columns(pl.col("dividend_yield").fill_null(counted)).drop("dividend_yield_stocks")
