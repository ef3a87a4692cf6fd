"""Whether the loaded stocks are enough to stand for the market."""

from datetime import date, timedelta
from typing import Literal

import numpy as np
import polars as pl

from csi_pipeline.metrics.common import DATE
from csi_pipeline.metrics.quote_counts import MIN_SHARE_TRADED
from csi_pipeline.polars_utils import sort_by_stock
from csi_pipeline.tables.constants import MIN_MARKET_COVERAGE

MAX_UNQUOTED_DAYS = 366  # after this, a stock without rows no longer counts as loaded

# A shares listed in Shanghai, Shenzhen and Beijing at each year's end. Approximate, which the rule can bear.
_LISTED = {
    1990: 8, 1991: 14, 1992: 53, 1993: 177, 1994: 287, 1995: 311, 1996: 514, 1997: 720, 1998: 825, 1999: 922,
    2000: 1060, 2001: 1140, 2002: 1200, 2003: 1263, 2004: 1353, 2005: 1358, 2006: 1411, 2007: 1527, 2008: 1602,
    2009: 1696, 2010: 2041, 2011: 2320, 2012: 2472, 2013: 2468, 2014: 2592, 2015: 2808, 2016: 3034, 2017: 3467,
    2018: 3567, 2019: 3760, 2020: 4140, 2021: 4685, 2022: 5067, 2023: 5335, 2024: 5383, 2025: 5470,
}  # fmt: skip


def number_listed(days: pl.Series) -> pl.Series:
    """On a straight line between year ends, and level after the last."""
    year_ends = pl.Series([date(year, 12, 31) for year in _LISTED]).to_physical()
    counts = np.interp(days.to_physical().to_numpy(), year_ends, list(_LISTED.values()))
    return pl.Series(np.asarray(counts)).round().cast(pl.Int32)


def stands_for_market(universe: str, usable: pl.Expr | float = 1.0) -> pl.Expr:
    """`usable` is the share of the loaded stocks that have what a figure needs."""
    return (pl.col("coverage") * usable >= MIN_MARKET_COVERAGE).fill_null(False) | (universe == "loaded")


def market_coverage(
    rows: pl.DataFrame, unlistings: pl.DataFrame, holes: pl.DataFrame, since: date, universe: str
) -> pl.DataFrame:
    """`rows` has the A shares' rows from `since` on, and each one's last row before.

    A stock without a row is taken to be suspended, until it is unlisted, a hole in its quotes begins or a year passes.
    """
    ends = (
        unlistings.select("security", trade_date="valid_from"),
        holes.select("security", trade_date="missing_since"),
    )
    events = pl.concat([rows, *ends], how="diagonal")
    next_event = pl.when(pl.col("security") == pl.col("security").shift(-1)).then(DATE.shift(-1))
    periods = (
        sort_by_stock(events)
        .with_columns(until=pl.min_horizontal(next_event, DATE + timedelta(MAX_UNQUOTED_DAYS)))
        .filter("is_listed")
        .with_columns(exchange=pl.col("security").str.tail(3))
    )
    days = rows.select(DATE.unique().sort()).filter(DATE.ge(since))
    loaded = sum(
        (_count_loaded(part, days) for part in periods.partition_by("exchange")), pl.zeros(days.height, eager=True)
    )
    return (
        days.with_columns(
            n_loaded=loaded,
            n_missing=count_holes(holes, days["trade_date"]),
            n_listed=number_listed(days["trade_date"]),
        )
        .with_columns(coverage=(pl.col("n_loaded") / pl.col("n_listed")).clip(upper_bound=1))
        .with_columns(is_market=stands_for_market(universe))
    )


def count_holes(holes: pl.DataFrame, days: pl.Series) -> pl.Series:
    """How many holes cover each day. One lasts from `missing_since` until the day before `trade_date`."""
    begun, ended = (holes[name].sort().search_sorted(days, "right") for name in ("missing_since", "trade_date"))
    return begun - ended


def _count_loaded(periods: pl.DataFrame, days: pl.DataFrame) -> pl.Series:
    """One exchange's stocks on each of the days."""

    def up_to(dates: pl.Series, side: Literal["left", "right"] = "right") -> pl.Series:
        return dates.sort().search_sorted(days["trade_date"], side)

    trades = periods.filter("traded")["trade_date"]
    traded, listed = up_to(trades) - up_to(trades, "left"), up_to(periods["trade_date"]) - up_to(periods["until"])
    return listed.zip_with(traded >= MIN_SHARE_TRADED * listed, traded)
