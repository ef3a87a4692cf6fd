"""Which rows there are, and whether each is a day of trading."""

import polars as pl

from csi_pipeline.metrics.common import DATE, positive


def observed_days(quotes: pl.DataFrame, implied: pl.DataFrame) -> pl.DataFrame:
    """A real quote wins over an implied one."""
    is_implied = pl.col("close").is_null() & pl.col("total_return").is_null() & pl.col("implied_close").is_not_null()
    has_price = pl.coalesce(pl.col("close") > 0, pl.col("total_return").is_not_null())
    traded = pl.when(is_implied).then("implied_traded").otherwise(has_price) & pl.col("volume").ne_missing(0)
    close = pl.when(is_implied).then("implied_close").otherwise(positive("close"))
    return (
        quotes.join(implied, ["security", "trade_date"], "full", coalesce=True)
        .with_columns(
            is_implied=is_implied,
            traded=traded,
            close=pl.coalesce(close, pl.when(~traded).then(positive("prev_close"))),
            prev_close=positive("prev_close"),
            # A row with only share counts says nothing of trading.
            _has_no_price=pl.all_horizontal(pl.col("close", "total_return", "implied_close").is_null())
            & pl.col("volume").ne_missing(0),
        )
        .drop("implied_close", "implied_traded")
    )


def silent_days(observed: pl.DataFrame, listings: pl.DataFrame) -> pl.DataFrame:
    """Many vendors leave out suspended days. A stock with a listing date gets a row on each day that others have."""
    declared = listings.filter(pl.col("listed_on").is_not_null()).select(pl.col("security").unique())
    return (
        declared.join(observed.select(DATE.unique()), how="cross")
        .join(observed, ["security", "trade_date"], "anti")
        .with_columns(is_filled=True, traded=False, is_implied=False)
    )
